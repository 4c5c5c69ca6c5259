//! Direct forcing whose steady state does not depend on the step.
//!
//! Plain direct forcing finds its force F anew in each stage, from the slip of the markers. So it needs a slip of
//! about F Δt: the surface leaks, the more the longer the step, and a change of step jolts the load. Here each marker keeps a
//! force, as the projection keeps the pressure. A stage applies that first, and forces only the slip that remains.
//! Part of this increment joins the kept force, so the slip falls to zero: proportional and integral control.

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Lookup, Values, Vectors, scale_into};

use super::body::Body;
use super::cloud::Cloud;
use super::mapping::Profile;
use super::surface::Surface;
use crate::geometry::Vector;
use crate::kernels::loads::{largest_slip, recall_forcing, update_forcing};

/// The share of the increments that the kept force takes up in a step. With all of them, it would ring after a jolt.
pub const INTEGRAL_GAIN: f64 = 0.3;
/// The slip that a force is left with, as a share of what plain direct forcing needs at the usual step. It bounds the
/// force where the markers ask for the impossible, such as a change of the volume inside them.
const COMPLIANCE: f64 = 1e-3;

/// The force is taken up this many times as slowly as its slip acts back on it. At 1 it is barely stable.
pub const SLIP_MARGIN: f64 = 4.0;
/// So many steps keep nothing, since the jolt of an abrupt start would linger in the force.
pub const START_STEPS: u64 = 8;

/// What the forcing must know of a stage.
pub struct Gains {
    /// The length of the stage, and of its step.
    pub stage_dt: f64,
    pub dt: f64,
    /// β Δt ν.
    pub beta_nu_dt: f64,
    pub viscosity: f64,
    /// The Courant number of a unit step.
    pub rate: f64,
    /// The steps before this one.
    pub step: u64,
}

pub struct Feedback {
    block: Block,
    offset: SurfaceOffset,
    /// The most of that offset which retraction has left on any body.
    most_offset: f64,
    /// The markers' normals. The square of each is the part of that offset, in cells, which retraction has left.
    normal: Vectors,
    /// The acceleration that each marker keeps, at the start of the stage and at its end.
    pub force: [Vectors; 2],
    /// The velocity that each marker holds the fluid to.
    pub target: Vectors,
    /// How many times the slip counts in this stage.
    pub gain: f64,
    /// The slip along the surface, for each unit of force, if all of the largest cell's offset were left.
    slip_time: f64,
    most_gain: f64,
    /// The slip that the last stage has had to force at each marker, times the gain.
    slip: Values,
}

/// How many cells beyond its markers a surface seems to lie to a shear flow. The wᵢ are the delta function's weights.
#[derive(Clone, Copy, Default)]
pub struct SurfaceOffset {
    /// ½ Σᵢ Σⱼ wᵢ wⱼ |i − j|, by which spreading and interpolating round off the kink in the velocity profile.
    pub smoothing: f64,
    /// Σᵢ wᵢ².
    overlap: f64,
    /// A lattice's velocity has an error of this factor times −f h²/ν in a cell that is forced by f.
    pub lattice_error: f64,
}

impl SurfaceOffset {
    pub fn cells(&self) -> f64 {
        (self.smoothing + self.overlap * self.lattice_error).max(0.0)
    }

    /// How much of it retraction has left on a `body`, in cells, where the surface has this `normal`.
    pub fn left(&self, body: &Body, normal: &Vector) -> f64 {
        let Surface { widths, inset, .. } = &*body.surface;
        (self.cells() * normal.component_mul(&widths.mean).norm() - inset).max(0.0) / widths.size
    }

    pub fn new(profile: &Profile) -> Self {
        let width = (2.0 * profile[profile.len() - 1][0]).round() as usize;
        let total: f64 = profile.iter().map(|[_, weight]| weight).sum();
        // Points of the grid are whole cells apart. Pairs at other distances stand for the nearest whole ones.
        let spacing = profile[1][0] - profile[0][0];
        let weight_at =
            |r: f64| profile.get(((r - profile[0][0]) / spacing).round() as usize).map_or(0.0, |it| it[1]);
        let distance = |&[r, weight]: &[f64; 2]| {
            weight * (1..width).map(|cells| cells as f64 * weight_at(r + cells as f64)).sum::<f64>()
        };
        Self {
            smoothing: profile.iter().map(distance).sum::<f64>() / total,
            overlap: profile.iter().map(|[_, weight]| weight * weight).sum::<f64>() / total,
            lattice_error: 0.0,
        }
    }
}

/// Beyond this gain, the markers of the `bodies` would overshoot in moving all of a domain of this `volume`.
pub fn most_gain(bodies: &[Body], volume: f64) -> f64 {
    (volume / bodies.iter().map(|body| body.surface.area() * body.surface.widths.size).sum::<f64>() / 2.0)
        .max(1.0)
}

/// The size of the largest cells that any of the `bodies` is among.
pub fn largest_cell(bodies: &[Body]) -> f64 {
    bodies.iter().map(|body| body.location.widths.largest_size()).fold(0.0, f64::max)
}

impl Feedback {
    /// `volume` is that of the domain.
    pub fn new(block: &Block, bodies: &[Body], offset: SurfaceOffset, volume: f64) -> Result<Self> {
        let (mut normals, mut most_offset) = (Vec::new(), 0.0_f64);
        for body in bodies {
            let attitude = body.prescribed(0.0).attitude;
            for marker in &body.surface.markers {
                // The normals of a deforming body are not on the device.
                let left = if body.deformed.is_some() {
                    0.0
                } else {
                    offset.left(body, &(attitude * marker.normal))
                };
                normals.push(<[f64; 3]>::from(left.sqrt() * marker.normal));
                most_offset = most_offset.max(left);
            }
        }
        let zeros = || block.vectors(&vec![[0.0; 3]; normals.len()]);
        Ok(Self {
            block: block.clone(),
            normal: block.vectors(&normals)?,
            force: [zeros()?, zeros()?],
            target: zeros()?,
            gain: 1.0,
            slip_time: 0.0,
            most_gain: most_gain(bodies, volume),
            slip: block.values(&vec![0.0; normals.len()])?,
            offset,
            most_offset,
        })
    }

    /// Sets the target, and leaves the impulse of the kept force in the markers' `scratch`.
    ///
    /// Where viscosity rules the cells at a surface, the markers let the fluid slip by the offset times the shear rate.
    /// That puts the surface that the flow sees on the true one. In a thinner boundary layer the slip fades.
    pub fn recall(
        &mut self,
        frames: &Array,
        markers: &mut Cloud,
        bodies: &[Body],
        gains: &Gains,
    ) -> Result<()> {
        let (h, nu, advection) = (largest_cell(bodies), gains.viscosity, self.offset.smoothing * gains.rate);
        let diffusion = nu / (h * h);
        let per = |rate: f64| if rate > 0.0 { 1.0 / rate } else { 0.0 };
        // The implicit solve spreads an impulse over √(β Δt ν), and the markers feel that much less of it.
        self.gain = (gains.beta_nu_dt.sqrt() / h).clamp(1.0, self.most_gain);
        self.slip_time = per(advection + diffusion);
        let Cloud { body, velocity, volume, depth, scratch, .. } = markers;
        let (stage_dt, compliance) = (gains.stage_dt, COMPLIANCE * per(gains.rate + diffusion));
        Ok(recall_forcing(
            &self.block,
            Lookup(frames.view()),
            body,
            &self.normal,
            velocity,
            volume,
            depth,
            &self.force[0],
            &mut self.target,
            scratch,
            recall_forcing::Parameters { stage_dt, compliance, advection, nu },
        )?)
    }

    /// The share of its increment that the kept force takes up in a stage of so many forcing `passes`.
    fn weight(&self, gains: &Gains, passes: usize) -> f64 {
        // The target velocity depends on the kept force, through the slip. Too high an integral gain would overshoot.
        let delay = SLIP_MARGIN * passes as f64 * self.gain * self.most_offset * self.slip_time;
        if gains.step < START_STEPS { 0.0 } else { gains.stage_dt / (gains.dt / INTEGRAL_GAIN + delay) }
    }

    /// Sets the force at the end of the stage. `increment` becomes the whole impulse.
    fn integrate(
        &mut self,
        volume: &Values,
        increment: &mut Vectors,
        numbers: update_forcing::Parameters,
    ) -> Result<()> {
        let [before, after] = &mut self.force;
        Ok(update_forcing(&self.block, volume, before, increment, after, &mut self.slip, numbers)?)
    }

    /// From the increments in the markers' `momentum`, which become the whole impulse.
    pub fn update(&mut self, markers: &mut Cloud, gains: &Gains, passes: usize) -> Result<()> {
        let (stage_dt, weight) = (gains.stage_dt, self.weight(gains, passes));
        self.integrate(
            &markers.volume,
            &mut markers.momentum,
            update_forcing::Parameters { stage_dt, keep: 1.0, weight },
        )
    }

    /// From the whole impulse in the markers' `momentum`, for a lattice. Its steps are so short that its passes
    /// need no kept force to start from, so that is only a running mean, which sets the slip along the surface.
    pub fn average(&mut self, markers: &mut Cloud, gains: &Gains, passes: usize) -> Result<()> {
        let (Cloud { volume, momentum, spare, .. }, weight) = (markers, self.weight(gains, passes));
        (0..self.block.grid().dims())
            .try_for_each(|a| scale_into(&self.block, spare.view_mut(a), momentum.view(a), 1.0))?;
        self.integrate(
            volume,
            spare,
            update_forcing::Parameters { stage_dt: gains.stage_dt, keep: 1.0 - weight, weight },
        )
    }

    /// About the largest slip that the last stage has had to force.
    pub fn slip(&self) -> Result<f64> {
        Ok(largest_slip(&self.block, &self.slip)?.largest / self.gain)
    }

    /// Once the stage is settled.
    pub fn keep(&mut self) {
        self.force.swap(0, 1);
    }
}
