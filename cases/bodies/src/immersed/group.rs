//! The bodies of one block, which share every launch.

use std::collections::HashMap;
use std::sync::Arc;

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Blocks, Faces, Grid, Values, Vectors, add_scaled, scale_into};
use halocline_stencils::immersed::{centred_impulse, marker_impulse};

use super::body::Body;
use super::cloud::Cloud;
use super::feedback::Feedback;
use super::region::{datum, wrapped};
use super::subdomains::Subdomains;
use super::surface::cell_size;
use super::transfer::Transfer;
use crate::geometry::{Screw, Vector, halves};
use crate::kernels::markers::FRAME;
use crate::motion::moved;

pub struct Group {
    /// The global block.
    pub block: Block,
    pub subdomains: Subdomains,
    /// The indices of the block's bodies among all bodies.
    pub members: Vec<usize>,
    pub frames: Array,
    pub markers: Cloud,
    /// The points at which the fluid is sampled. With direct forcing they fill the bodies whose interior
    /// momentum is measured. With a sharp method there is one a cell off each marker.
    pub probes: Cloud,
    /// `Some` for direct forcing with a step that `cfl` chooses.
    pub feedback: Option<Feedback>,
    /// A weight of 1 for each marker, allocated when a body first comes near a side.
    pub ones: Option<Values>,
    /// The markers' momentum, added up over the stages of a step. `Some` if no body needs its load before the step ends.
    of_step: Option<Vectors>,
    /// Whether the present stage adds to that.
    pub is_sum_deferred: bool,
    sums: Vec<Screw>,
}

impl Group {
    pub fn new(
        blocks: &Blocks,
        whole: usize,
        members: Vec<usize>,
        bodies: &[Body],
        is_sharp: bool,
    ) -> Result<Self> {
        let block = &blocks.global_blocks()[whole];
        let each = || members.iter().map(|&member| &bodies[member]);
        let markers = each().map(|body| {
            let markers = body.surface.markers.iter().enumerate();
            markers.map(|(n, marker)| (marker.point - body.surface.pivot(), body.marker_volume(n))).collect()
        });
        // The copies of a shape have the same probes.
        let mut known = HashMap::new();
        let probes = each().map(|body| {
            let key = (Arc::as_ptr(&body.surface), body.measures_interior());
            known.entry(key).or_insert_with(|| probes(body, block.grid(), is_sharp)).clone()
        });
        let (markers, is_any_free) =
            (Cloud::new(block, markers)?, bodies.iter().any(|body| body.free.is_some()));
        let is_at_rest = !is_any_free && each().all(|body| !(body.moves() || body.is_container()));
        Ok(Self {
            block: block.clone(),
            subdomains: Subdomains::new(blocks, whole)?,
            frames: block.array([FRAME, members.len(), 1])?,
            of_step: is_at_rest.then(|| block.vectors(&vec![[0.0; 3]; markers.all().len()])).transpose()?,
            is_sum_deferred: false,
            markers,
            probes: Cloud::new(block, probes)?,
            feedback: None,
            ones: None,
            sums: vec![Screw::zeros(); members.len()],
            members,
        })
    }

    /// Moves the points to the bodies' poses. Only the poses are sent to the device.
    pub fn place(&mut self, bodies: &[Body]) -> Result<()> {
        let mut row = [0.0; FRAME];
        self.frames.view_mut().fill(|[entry, member, _]| {
            if entry == 0 {
                row = frame(&bodies[self.members[member]], self.block.grid());
            }
            row[entry]
        })?;
        self.markers.place(&self.frames)?;
        if self.probes.is_empty() { Ok(()) } else { self.probes.place(&self.frames) }
    }

    /// Sends to the device the shapes of the bodies that deform, and the markers' volumes where their
    /// exposure has changed.
    pub fn reshape(&mut self, bodies: &mut [Body]) -> Result<()> {
        for (member, &index) in self.members.iter().enumerate() {
            let body = &mut bodies[index];
            if let Some(deformed) = &body.deformed {
                let pivot = body.surface.pivot();
                self.markers.reshape(member, |n| (deformed.markers[n].point - pivot, deformed.rates[n]))?;
            }
            if std::mem::take(&mut body.exposure.is_new) || body.deformed.is_some() {
                self.markers.resize(member, |n| body.marker_volume(n))?;
            }
        }
        Ok(())
    }

    /// Sets each body's `given` to the sum of its markers' `momentum`, or leaves that to [`Self::sum_deferred`].
    pub fn sum_given(&mut self, bodies: &mut [Body]) -> Result<()> {
        let Some(of_step) = self.of_step.as_mut().filter(|_| self.is_sum_deferred) else {
            return self.markers.sum().and_then(|()| self.read_given(bodies));
        };
        self.members.iter().for_each(|&member| bodies[member].given = Screw::zeros());
        let add = |a| add_scaled(&self.block, of_step.view_mut(a), self.markers.momentum.view(a), 1.0);
        Ok((0..self.block.grid().dims()).try_for_each(add)?)
    }

    /// At the end of a step, sets each body's `given` to what the stages have left unsummed. Says whether they left any.
    pub fn sum_deferred(&mut self, bodies: &mut [Body]) -> Result<bool> {
        let is_deferred = std::mem::take(&mut self.is_sum_deferred);
        let Some(of_step) = self.of_step.as_mut().filter(|_| is_deferred) else { return Ok(false) };
        std::mem::swap(of_step, &mut self.markers.momentum);
        self.markers.sum()?;
        std::mem::swap(of_step, &mut self.markers.momentum);
        let clear = |a| scale_into(&self.block, of_step.view_mut(a), self.markers.size.view(), 0.0);
        (0..self.block.grid().dims()).try_for_each(clear)?;
        self.read_given(bodies).map(|()| true)
    }

    fn read_given(&mut self, bodies: &mut [Body]) -> Result<()> {
        self.markers.read_sums(&mut self.sums)?;
        for (&member, given) in self.members.iter().zip(&self.sums) {
            bodies[member].given = moved(given, &-bodies[member].pivot_arm());
        }
        Ok(())
    }

    /// Finds the momentum inside each body from the probes' `momentum`, times `sign`.
    pub fn sum_inside(&mut self, bodies: &mut [Body], sign: f64) -> Result<()> {
        self.sums.fill(Screw::zeros());
        if !self.probes.is_empty() {
            self.probes.sum()?;
            self.probes.read_sums(&mut self.sums)?;
        }
        for (&member, slip) in self.members.iter().zip(&self.sums) {
            let body = &mut bodies[member];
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
            let lists = (&*position, velocity, &*size);
            interpolate_slip(&subdomain.block, transfer, u(subdomain.index), lists, [slip, spare], 1.0)
        })
    }
}

/// The points of a body among [`Group::probes`], relative to its pivot and each with its volume.
fn probes(body: &Body, grid: &Grid, is_sharp: bool) -> Vec<(Vector, f64)> {
    let surface = &body.surface;
    let mut points: Vec<_> = match body.measures_interior() {
        _ if is_sharp => (surface.markers.iter().zip(surface.balanced_normals()))
            .map(|(it, normal)| (it.point + cell_size(grid) * normal, 0.0))
            .collect(),
        true => surface.interior(&body.declared.form, grid),
        false => Vec::new(),
    };
    points.iter_mut().for_each(|(point, _)| *point -= surface.pivot());
    points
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
fn frame(body: &Body, grid: &Grid) -> [f64; FRAME] {
    let (pose, arm) = (&body.now.pose, body.pivot_arm());
    let ([_, spin], rotation) = (halves(&pose.velocity), pose.attitude.to_rotation_matrix().into_inner());
    // Far from zero, single precision could not tell the markers apart.
    let (position, velocity) = (wrapped(grid, pose.position + arm) - datum(grid), pose.velocity_at(&arm));
    let matrices = [rotation, spin.cross_matrix() * rotation].map(|matrix| matrix.transpose());
    let mut entries = position.iter().chain(&velocity).chain(matrices.iter().flatten());
    std::array::from_fn(|_| entries.next().copied().unwrap_or(body.activity))
}
