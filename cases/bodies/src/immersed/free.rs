//! Newton's and Euler's laws for a free body, by the trapezoidal rule over one stage.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::Matrix6;

use super::body::reference_point_term;
use super::surface::Surface;
use crate::case::{Freedom, Setting, SharpMethod};
use crate::geometry::{Attitude, Mass, Screw, Vector, halves, screw};
use crate::motion::Pose;

/// The virtual mass estimates the fluid's reaction to a change of velocity. A light body is stable if the
/// estimate is more than about half the true reaction. Iterated forcing moves up to this many layers of fluid
/// with the markers.
const VIRTUAL_LAYERS: f64 = 2.0;
/// For a slender body, the virtual mass also includes this multiple of a plate's added mass. A round body
/// needs none, because the fluid inside steadies it.
const VIRTUAL_CUSHION: f64 = 4.0;

/// The corrections for a step much longer than h²/ν, in which the fluid resists a change of velocity by
/// friction more than by inertia.
#[derive(Clone, Copy)]
pub struct Stiffness {
    /// The thickness of a layer of fluid whose inertia bounds the friction over a stage.
    depth: f64,
    /// The ratio of the step to the longest step that is always accurate. The first guess extrapolates with
    /// the last acceleration divided by `excess`, since against friction the whole acceleration would cause
    /// ringing.
    pub excess: f64,
}

impl Stiffness {
    pub const NONE: Self = Self { depth: 0.0, excess: 1.0 };

    /// `beta_nu_dt` is the stage's β Δt ν. For `excess`, see [`Self::excess`].
    pub fn new(beta_nu_dt: f64, excess: f64) -> Self {
        Self { depth: VIRTUAL_LAYERS * beta_nu_dt.sqrt() * (1.0 - 1.0 / excess), excess }
    }
}

pub struct Free {
    freedom: Arc<Freedom>,
    pub mass: Mass,
    /// The estimated added mass, in the body's own axes.
    virtual_mass: Matrix6<f64>,
    /// The fluid's viscous resistance to a change of velocity, for each unit of the depth that diffusion reaches.
    viscous_mass: Matrix6<f64>,
    /// (m_body − m_displaced + m_contents) g.
    weight: Vector,
    /// The first moment of the same three masses, in the body's own axes.
    moment: Vector,
    gravity: Vector,
    /// The mean acceleration in the last step, with which each first guess extrapolates. It is the same for
    /// all stages, so the momentum that the virtual mass withholds in one step is returned in the next.
    pub acceleration: Screw,
    /// The velocity gained so far in this step. Contacts are left out, or extrapolation would turn them into
    /// a rebound.
    pub gained: Screw,
    /// The integral of the angular velocity up to the start of the stage, and to its end.
    pub turned: [Vector; 2],
    /// The prescribed pose at the start of the stage and at its end, where the springs are at rest.
    pub anchors: [Pose; 2],
    /// The inverse of the effective mass in this stage: Δv = `mobility` × impulse.
    pub mobility: Matrix6<f64>,
}

impl Free {
    pub fn new(
        freedom: Arc<Freedom>,
        surface: &Surface,
        &Setting { density, gravity, domain, immersed, .. }: &Setting,
    ) -> Self {
        let shell = Mass::of_points(surface.skin.iter().map(|marker| (marker.point, marker.area)));
        let shape = if surface.material.amount > 0.0 { surface.material } else { shell };
        let fullness = surface.solid.amount / Mass::ball(surface.sphere.1, domain.dims()).amount;
        // A sharp surface feels its whole added mass at once.
        let cushion =
            VIRTUAL_CUSHION * (1.0 - fullness).max(0.0) + if immersed.sharp.is_some() { 2.0 } else { 0.0 };
        let (Surface { solid, contents, .. }, dims) = (surface, domain.dims());
        // A container's contents follow its translation at once, and there is no fluid outside it. Fadlun's
        // staircase surface makes the pressure overshoot, and so needs a margin.
        let margin =
            if immersed.sharp.is_some_and(|it| it.method == SharpMethod::Fadlun) { 2.0 } else { 1.0 };
        let added = match contents.amount > 0.0 {
            true => {
                surface.added_mass(dims, VIRTUAL_LAYERS, 0.0)
                    + margin * contents.matrix(&Attitude::identity())
            }
            false => surface.added_mass(dims, VIRTUAL_LAYERS, cushion),
        };
        let gravity = Vector::from(gravity);
        Self {
            mass: Mass { amount: freedom.mass, ..shape },
            virtual_mass: density * added,
            viscous_mass: density * shell.matrix(&Attitude::identity()),
            weight: (freedom.mass + density * (contents.amount - solid.amount)) * gravity,
            moment: freedom.mass * shape.centroid
                + density * (contents.amount * contents.centroid - solid.amount * solid.centroid),
            gravity,
            // A container starts in free fall.
            acceleration: f64::from(contents.amount > 0.0)
                * screw(gravity, Vector::zeros()).component_mul(&freedom.mask),
            gained: Screw::zeros(),
            turned: Default::default(),
            anchors: Default::default(),
            mobility: Matrix6::zeros(),
            freedom,
        }
    }

    pub fn touches(&self) -> bool {
        self.freedom.touches
    }

    /// 1 along the free axes, else 0.
    pub fn mask(&self) -> &Screw {
        &self.freedom.mask
    }

    /// `free` along the free axes, and `prescribed` along the others.
    pub fn blend(&self, free: &Screw, prescribed: &Screw) -> Screw {
        Screw::from_fn(|n, _| if self.freedom.mask[n] > 0.0 { free[n] } else { prescribed[n] })
    }

    /// The initial pose, given the prescribed pose `anchor`.
    pub fn release(&mut self, anchor: Pose) -> Pose {
        self.anchors = [anchor; 2];
        Pose {
            position: anchor.position + self.freedom.displacement,
            velocity: anchor.velocity + self.freedom.velocity,
            ..anchor
        }
    }

    /// Starts a stage that ends with the prescribed pose `anchor`. Returns a first guess of the velocity at
    /// that end.
    pub fn begin(&mut self, before: &Pose, anchor: Pose, stage_dt: f64, stiff: Stiffness) -> Screw {
        (self.anchors, self.turned[0]) = ([self.anchors[1], anchor], self.turned[1]);
        let Freedom { mask, stiffness, damping, .. } = &*self.freedom;
        let turn = nalgebra::Matrix2::identity().kronecker(before.attitude.to_rotation_matrix().matrix());
        let inertia = self.mass.matrix(&before.attitude)
            + turn * (self.virtual_mass + stiff.depth * self.viscous_mass) * turn.transpose()
            + Matrix6::from_diagonal(&(stage_dt * stage_dt / 4.0 * stiffness + stage_dt / 2.0 * damping));
        let select = Matrix6::from_diagonal(mask);
        // A lone marker has no inertia about itself, and then does not turn.
        let filled = select * inertia * select
            + Matrix6::from_diagonal(&Screw::from_fn(|n, _| f64::from(mask[n] * inertia[(n, n)] == 0.0)));
        self.mobility =
            filled.cholesky().map_or(Matrix6::zeros(), |factors| select * factors.inverse() * select);
        self.blend(&(before.velocity + stage_dt / stiff.excess * self.acceleration), &anchor.velocity)
    }

    /// The pose at the end of the stage, if `velocity` is its velocity there.
    pub fn advance(&mut self, before: &Pose, velocity: Screw, stage_dt: f64) -> Pose {
        let ([moved, turned], anchor) =
            (halves(&((before.velocity + velocity) * stage_dt / 2.0)), &self.anchors[1]);
        let [position, _] =
            halves(&self.blend(&screw(before.position + moved, turned), &screw(anchor.position, turned)));
        self.turned[1] = self.turned[0] + turned;
        let turn = || Attitude::new_normalize((Attitude::new(turned) * before.attitude).into_inner());
        Pose { position, attitude: if self.freedom.rotates() { turn() } else { anchor.attitude }, velocity }
    }

    /// The displacement of a pose from the springs' rest position. With a single free axis of rotation, the
    /// angle includes whole turns.
    fn spring_displacement(&self, pose: &Pose, end: usize) -> Screw {
        let (anchor, axes) = (&self.anchors[end], self.freedom.mask.rows(3, 3).sum());
        let twist =
            if axes > 1.0 { (pose.attitude / anchor.attitude).scaled_axis() } else { self.turned[end] };
        screw(pose.position - anchor.position, twist)
    }

    /// A better velocity for the end of the stage, given the fluid's `impulse` between the two poses.
    pub fn improve(&self, poses @ [before, now]: [&Pose; 2], impulse: Screw, stage_dt: f64) -> Screw {
        let Freedom { stiffness, damping, .. } = &*self.freedom;
        let load = |end: usize| {
            let (pose, anchor) = (poses[end], &self.anchors[end]);
            screw(self.weight, (pose.attitude * self.moment).cross(&self.gravity))
                - stiffness.component_mul(&self.spring_displacement(pose, end))
                - damping.component_mul(&(pose.velocity - anchor.velocity))
        };
        let [old, new] = [before, now].map(|pose| self.mass.momentum(&pose.attitude, &pose.velocity));
        let residual = old
            + reference_point_term(poses, [&old, &new], stage_dt)
            + impulse
            + stage_dt / 2.0 * (load(0) + load(1))
            - new;
        now.velocity + self.mobility * residual
    }

    pub fn finish_step(&mut self, dt: f64) {
        (self.acceleration, self.gained) = (self.gained / dt, Screw::zeros());
    }

    /// An estimate of the body's speed: the terminal speed of a ball of this `radius`, or the speed that the
    /// springs give, whichever is greater.
    pub fn likely_speed(&self, radius: f64, dims: usize, density: f64, viscosity: f64) -> f64 {
        let Freedom { mask, stiffness, displacement, .. } = &*self.freedom;
        let weight = self.weight.component_mul(&halves(mask)[0]).norm() / density;
        // By a drag coefficient of 1 for a cylinder; for a sphere by one of 1/2, or by Stokes' law.
        let falling = match dims {
            2 => (weight / radius).sqrt(),
            _ => (2.0 * (weight / PI).sqrt() / radius).min(weight / (6.0 * PI * viscosity * radius)),
        };
        let stored = halves(stiffness)[0].dot(&displacement.component_mul(displacement));
        falling.max((stored / self.mass.amount).sqrt())
    }

    /// The highest angular frequency at which its springs, or its weight as a pendulum, make it oscillate in a vacuum.
    pub fn natural_frequency(&self) -> f64 {
        let (Freedom { mask, stiffness, .. }, inertia) =
            (&*self.freedom, self.mass.matrix(&Attitude::identity()).diagonal());
        let stiffness =
            stiffness + screw(Vector::zeros(), Vector::repeat(self.moment.norm() * self.gravity.norm()));
        let free = (0..6).filter(|&n| mask[n] * inertia[n] > 0.0);
        free.map(|n| stiffness[n] / inertia[n]).fold(0.0, f64::max).sqrt()
    }

    /// The acceleration that the weight and the springs cause, divided by the cell size `h`.
    pub fn acceleration_over_spacing(&self, h: f64) -> f64 {
        // A period takes at least thirty steps at a Courant number of 1.
        (25.0 * self.natural_frequency().powi(2)).max(self.weight.norm() / self.mass.amount / h)
    }
}
