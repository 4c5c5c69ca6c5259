//! The points of all bodies on the device, which share every launch.

use std::collections::HashMap;
use std::sync::Arc;

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Blocks, Faces, Values, Vectors, add_scaled};
use halocline_stencils::immersed::{centred_impulse, marker_impulse};

use super::body::Body;
use super::cloud::Cloud;
use super::feedback::Feedback;
use super::mapping::Profile;
use super::normals::Normals;
use super::periodic::wrapped;
use super::scalars::PROBES;
use super::space::Space;
use super::subdomains::Subdomains;
use super::transfer::Transfer;
use crate::geometry::{Screw, halves};
use crate::kernels::markers::FRAME;
use crate::motion::moved;

pub struct Group {
    /// Any block, to launch kernels over lists on.
    pub block: Block,
    space: Arc<Space>,
    pub subdomains: Subdomains,
    pub frames: Array,
    pub markers: Cloud,
    /// For each marker, the size of the cells that its body was made for.
    nominal: Values,
    /// With direct forcing, the points that fill the bodies whose interior momentum is measured.
    pub interior: Cloud,
    /// `Some` with a sharp method, or if a scalar's gradient is given.
    pub normals: Option<Normals>,
    /// `Some` for direct forcing with a step that `cfl` chooses.
    pub feedback: Option<Feedback>,
    /// A weight of 1 for each marker, allocated when a body first comes near a side.
    pub ones: Option<Values>,
    /// The markers' momentum, added up over the stages of a step. `Some` if no body needs its load before the step ends.
    of_step: Option<Vectors>,
    /// Whether the present stage adds to that.
    pub is_sum_deferred: bool,
    pub sums: Vec<Screw>,
}

impl Group {
    /// `delta` is `None` with a sharp method.
    pub fn new(blocks: &Blocks, space: &Arc<Space>, bodies: &[Body], delta: Option<Profile>) -> Result<Self> {
        let (block, is_sharp) = (&blocks[0], delta.is_none());
        let markers = bodies.iter().map(|body| {
            let markers = body.surface.markers.iter().enumerate();
            markers.map(|(n, marker)| (marker.point - body.surface.pivot(), body.marker_volume(n))).collect()
        });
        let mut markers = Cloud::new(block, markers)?;
        let nominal = |body: usize, _| bodies[body].surface.widths.size;
        markers.depth = markers.list(nominal)?;
        let distances = if is_sharp { &[1.0, 2.0, 3.0][..] } else { &PROBES };
        let normals = (is_sharp || bodies.iter().any(|body| body.declared.has_gradient()))
            .then(|| Normals::new(block, space, &markers, bodies, distances, is_sharp));
        let is_at_rest = bodies.iter().all(|body| !(body.moves() || body.is_container()));
        Ok(Self {
            block: block.clone(),
            space: space.clone(),
            subdomains: Subdomains::new(blocks, space, delta)?,
            frames: block.array([FRAME, bodies.len(), 1])?,
            of_step: is_at_rest.then(|| markers.zeros()).transpose()?,
            is_sum_deferred: false,
            nominal: markers.list(nominal)?,
            normals: normals.transpose()?,
            markers,
            interior: interior(block, bodies, |body| !is_sharp && body.measures_interior())?,
            feedback: None,
            ones: None,
            sums: vec![Screw::zeros(); bodies.len()],
        })
    }

    /// Moves the points to the bodies' poses. Only the poses are sent to the device.
    pub fn place(&mut self, bodies: &[Body]) -> Result<()> {
        let Self { space, subdomains, frames, markers, nominal, interior, normals, .. } = self;
        let mut row = [0.0; FRAME];
        frames.view_mut().fill(|[entry, body, _]| {
            if entry == 0 {
                row = frame(&bodies[body], space);
            }
            row[entry]
        })?;
        subdomains.follow(bodies)?;
        markers.place(frames, subdomains, Some(nominal))?;
        normals.iter_mut().try_for_each(|normals| normals.place(frames, markers, subdomains))?;
        if interior.is_empty() { Ok(()) } else { interior.place(frames, subdomains, None) }
    }

    /// Sends to the device the shapes of the bodies that deform, and the markers' volumes where their
    /// exposure has changed.
    pub fn reshape(&mut self, bodies: &mut [Body]) -> Result<()> {
        for (index, body) in bodies.iter_mut().enumerate() {
            if let Some(deformed) = &body.deformed {
                let (pivot, range) = (body.surface.pivot(), &self.markers.ranges[index]);
                self.normals.iter_mut().try_for_each(|normals| normals.reshape(body, range.clone()))?;
                self.markers.reshape(index, |n| (deformed.markers[n].point - pivot, deformed.rates[n]))?;
            }
            if std::mem::take(&mut body.exposure.is_new) || body.deformed.is_some() {
                self.markers.resize(index, |n| body.marker_volume(n))?;
            }
        }
        Ok(())
    }

    /// Sets each body's `given` to the sum of its markers' `momentum`, or leaves that to [`Self::sum_deferred`].
    pub fn sum_given(&mut self, bodies: &mut [Body]) -> Result<()> {
        let Some(of_step) = self.of_step.as_mut().filter(|_| self.is_sum_deferred) else {
            self.markers.sum()?;
            return self.markers.read_sums(&mut self.sums).map(|()| self.hand_out(bodies));
        };
        bodies.iter_mut().for_each(|body| body.given = Screw::zeros());
        let add = |a| add_scaled(&self.block, of_step.view_mut(a), self.markers.momentum.view(a), 1.0);
        Ok((0..self.space.dims()).try_for_each(add)?)
    }

    /// At the end of a step, sets each body's `given` to what the stages have left unsummed. Says whether they left any.
    pub fn sum_deferred(&mut self, bodies: &mut [Body]) -> Result<bool> {
        let is_deferred = std::mem::take(&mut self.is_sum_deferred);
        let Some(of_step) = self.of_step.as_mut().filter(|_| is_deferred) else { return Ok(false) };
        self.markers.sum_list(of_step, &mut self.sums)?;
        self.hand_out(bodies);
        Ok(true)
    }

    fn hand_out(&self, bodies: &mut [Body]) {
        bodies
            .iter_mut()
            .zip(&self.sums)
            .for_each(|(body, given)| body.given = moved(given, &-body.pivot_arm()));
    }

    /// Finds the momentum inside each body from the interior points' `momentum`, times `sign`.
    pub fn sum_inside(&mut self, bodies: &mut [Body], sign: f64) -> Result<()> {
        self.sums.fill(Screw::zeros());
        if !self.interior.is_empty() {
            self.interior.sum()?;
            self.interior.read_sums(&mut self.sums)?;
        }
        for (body, slip) in bodies.iter_mut().zip(&self.sums) {
            body.now.inside = body.momentum_inside(moved(&(sign * slip), &-body.pivot_arm()));
        }
        Ok(())
    }

    /// Sets the markers' `scratch` to (u_marker − u) × size. With `is_unwanted`, u_marker is the target of
    /// [`Feedback`], so the intended slip does not count.
    pub fn find_slip<'a>(
        &mut self,
        transfer: Transfer,
        u: impl Fn(usize) -> &'a Faces,
        is_unwanted: bool,
    ) -> Result<()> {
        let (all, Cloud { position, velocity, size, scratch, spare, .. }) =
            (self.markers.all(), &mut self.markers);
        let velocity = self.feedback.as_ref().filter(|_| is_unwanted).map_or(&*velocity, |it| &it.target);
        self.subdomains.sum(all, scratch, |subdomain, slip| {
            let lists = (position.in_block(subdomain.whole), velocity, &*size);
            interpolate_slip(&subdomain.block, transfer, u(subdomain.index), lists, [slip, spare], 1.0)
        })
    }
}

/// The points that fill each of the bodies for which `is_filled` holds.
pub fn interior(block: &Block, bodies: &[Body], is_filled: impl Fn(&Body) -> bool) -> Result<Cloud> {
    // The copies of a shape have the same points.
    let mut known = HashMap::new();
    let points = |body: &Body| {
        let points = body.surface.interior(&body.declared.form, block.grid().dims());
        Vec::from_iter(points.into_iter().map(|(point, volume)| (point - body.surface.pivot(), volume)))
    };
    let of = |body: &Body| match is_filled(body) {
        true => known.entry(Arc::as_ptr(&body.surface)).or_insert_with(|| points(body)).clone(),
        false => Vec::new(),
    };
    Cloud::new(block, bodies.iter().map(of))
}

/// Sets slip = weight × interpolate(velocity − fluid × u), for `u` on faces or at cell centres. Overwrites
/// `spare`.
pub fn interpolate_slip(
    block: &Block,
    transfer: Transfer,
    u: &Faces,
    (position, velocity, weight): (&Vectors, &Vectors, &Values),
    [slip, spare]: [&mut Vectors; 2],
    fluid: f64,
) -> halocline_runtime::Result<()> {
    if u[0].staggered_axis().is_none() {
        let (kernel, numbers) =
            (transfer.centred_impulse, centred_impulse::Parameters { fluid, earlier: 0.0 });
        centred_impulse(block, kernel, u.as_cells(), position, velocity, weight, slip, spare, numbers)
    } else {
        let numbers = marker_impulse::Parameters { beta_nu_dt: 0.0, gain: 1.0, fluid, earlier: 0.0 };
        marker_impulse(block, transfer.impulse, u, u, position, velocity, weight, slip, spare, numbers)
    }
}

/// A body's row of `frames`. The kernels take the body's pivot as its origin.
fn frame(body: &Body, space: &Space) -> [f64; FRAME] {
    let (pose, arm) = (&body.now.pose, body.pivot_arm());
    let ([_, spin], rotation) = (halves(&pose.velocity), pose.attitude.to_rotation_matrix().into_inner());
    // Far from zero, single precision could not tell the markers apart.
    let (position, velocity) =
        (wrapped(&space.hull, pose.position + arm) - space.datum, pose.velocity_at(&arm));
    let matrices = [rotation, spin.cross_matrix() * rotation].map(|matrix| matrix.transpose());
    let mut entries = position.iter().chain(&velocity).chain(matrices.iter().flatten());
    std::array::from_fn(|_| entries.next().copied().unwrap_or(body.activity))
}
