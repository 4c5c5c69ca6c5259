//! The bodies of one block, which share every launch.

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Blocks, Cells, Faces, Grid, Values, Vectors, scale_into};
use halocline_stencils::immersed::{centred_impulse, marker_impulse, spread_impulse};

use super::body::Body;
use super::cloud::Cloud;
use super::feedback::{Feedback, Gains};
use super::region::{datum, probe_bounds, wrapped};
use super::subdomains::Subdomains;
use super::surface::cell_size;
use super::transfer::Transfer;
use crate::geometry::{Screw, halves};
use crate::kernels::loads::surface_impulse;
use crate::kernels::markers::{FRAME, slip_momentum};
use crate::motion::moved;

pub struct Group {
    /// Before it is cut.
    pub block: Block,
    pub subdomains: Subdomains,
    /// Their places among all bodies.
    pub members: Vec<usize>,
    pub frames: Array,
    pub markers: Cloud,
    /// Where the fluid is looked at: inside the bodies that it may not move with or, for a sharp method, a cell off each marker.
    pub probes: Cloud,
    /// With direct forcing, where `cfl` chooses the step.
    pub feedback: Option<Feedback>,
    /// 1 for each marker, once any has come near a side.
    ones: Option<Values>,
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
        let probes = each().map(|body| {
            let surface = &body.surface;
            let mut points: Vec<_> = match body.is_filled() {
                _ if is_sharp => (surface.markers.iter().zip(surface.balanced_normals()))
                    .map(|(it, normal)| (it.point + cell_size(block.grid()) * normal, 0.0))
                    .collect(),
                true => surface.interior(&body.declared.form, block.grid()),
                false => Vec::new(),
            };
            points.iter_mut().for_each(|(point, _)| *point -= surface.pivot());
            points
        });
        Ok(Self {
            block: block.clone(),
            subdomains: Subdomains::new(blocks, whole)?,
            frames: block.array([FRAME, members.len(), 1])?,
            markers: Cloud::new(block, markers)?,
            probes: Cloud::new(block, probes)?,
            feedback: None,
            ones: None,
            sums: vec![Screw::zeros(); members.len()],
            members,
        })
    }

    /// Puts the points where the bodies' poses are. Only the poses go to the device.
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

    /// Sends the shapes of the bodies that deform, and the volumes of the markers that have been hidden or bared.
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

    /// Adds the forcing to the first of `fields`: equations 2b–2d. The second is the velocity before the stage, and `beta_nu_dt` is β Δt ν.
    pub fn force<T>(
        &mut self,
        transfer: Transfer,
        iterations: usize,
        items: &mut [T],
        fields: impl Fn(&mut T) -> (&mut Faces, &Faces),
        gains: &Gains,
    ) -> Result<()> {
        let (Self { subdomains, frames, markers, feedback, .. }, beta_nu_dt) = (self, gains.beta_nu_dt);
        let spread = |items: &mut [T], position: &Vectors, impulse: &Vectors| {
            subdomains.each.iter().try_for_each(|subdomain| {
                let rhs = fields(&mut items[subdomain.index]).0;
                spread_impulse(&subdomain.block, transfer.spread, rhs, position, impulse)
            })
        };
        if let Some(feedback) = feedback {
            feedback.recall(frames, markers, gains)?;
            spread(items, &markers.position, &markers.scratch)?;
        }
        let (all, Cloud { position, velocity, volume, scratch: impulse, momentum, .. }) =
            (markers.all(), &mut *markers);
        let (target, gain) = feedback.as_ref().map_or((&*velocity, 1.0), |it| (&it.target, it.gain));
        for pass in 0..iterations {
            subdomains.sum(all.clone(), impulse, |subdomain, impulse| {
                let (rhs, u) = fields(&mut items[subdomain.index]);
                let (block, kernel, earlier) = (&subdomain.block, transfer.impulse, subdomain.earlier(pass));
                let numbers = marker_impulse::Parameters { beta_nu_dt, gain, fluid: 1.0, earlier };
                marker_impulse(block, kernel, rhs, u, position, target, volume, impulse, momentum, numbers)
            })?;
            spread(items, position, impulse)?;
        }
        subdomains.sum_totals(all, momentum)?;
        feedback.as_mut().map_or(Ok(()), |feedback| feedback.update(markers, gains, iterations))
    }

    /// Finds what the surfaces give the fluid in a stage of `stage_dt`, by their stresses once that times the gradient of `phi` is
    /// taken from `u`. `fields` has `u`, `p` and `phi` for each of this rank's blocks. The `ambient` pressure gives no load.
    pub fn measure_traction<'a>(
        &mut self,
        bodies: &mut [Body],
        fields: impl Fn(usize) -> (&'a Faces, [&'a Cells; 2]),
        [nu, ambient]: [f64; 2],
        stage_dt: f64,
    ) -> Result<()> {
        let (all, probes, Cloud { position, arm, velocity, volume, momentum, .. }) =
            (self.markers.all(), &self.probes, &mut self.markers);
        let ([low, high], depth) = (probe_bounds(self.block.grid()), cell_size(self.block.grid()));
        self.subdomains.sum(all, momentum, |subdomain, momentum| {
            let (u, [p, phi]) = fields(subdomain.index);
            surface_impulse(
                &subdomain.block,
                u,
                p,
                phi,
                position,
                arm,
                velocity,
                volume,
                &probes.arm,
                &probes.velocity,
                momentum,
                surface_impulse::Parameters { low, high, depth, nu, stage_dt, ambient },
            )
        })?;
        self.sum_given(bodies)
    }

    fn sum_given(&mut self, bodies: &mut [Body]) -> Result<()> {
        self.markers.sum(&mut self.sums)?;
        for (&member, given) in self.members.iter().zip(&self.sums) {
            bodies[member].given = moved(given, &-bodies[member].pivot_arm());
        }
        Ok(())
    }

    /// Sums for each body the forcing that has reached the fluid `u`. Beside a side, part of a delta function,
    /// which has a `reach` of so many cells, lies outside.
    pub fn sum_forcing<'a>(
        &mut self,
        transfer: Transfer,
        reach: f64,
        bodies: &mut [Body],
        u: impl Fn(usize) -> &'a Faces,
    ) -> Result<()> {
        let is_near = |&member: &usize| bodies[member].is_near_a_side(self.block.grid(), reach);
        if !self.members.iter().any(is_near) {
            return self.sum_given(bodies);
        }
        let (all, Cloud { ranges, position, momentum, scratch, spare, .. }) =
            (self.markers.all(), &mut self.markers);
        let ones = match &mut self.ones {
            Some(ones) => ones,
            none => none.insert(self.block.values(&vec![1.0; all.len()])?),
        };
        (0..self.block.grid().dims())
            .try_for_each(|a| scale_into(&self.block, spare.view_mut(a), momentum.view(a), 1.0))?;
        let mut next = 0;
        for alike in self.members.chunk_by(|a, b| is_near(a) == is_near(b)) {
            let range = ranges[next].start..ranges[next + alike.len() - 1].end;
            next += alike.len();
            if !is_near(&alike[0]) {
                continue;
            }
            self.subdomains.sum(range.clone(), spare, |subdomain, reached| {
                let (block, lists) =
                    (subdomain.block.markers(range.clone()), (&*position, &*momentum, &*ones));
                interpolate_slip(&block, transfer, u(subdomain.index), lists, [reached, scratch], 0.0)
            })?;
        }
        // A lattice has yet to spread the whole.
        std::mem::swap(momentum, spare);
        self.sum_given(bodies)?;
        std::mem::swap(&mut self.markers.momentum, &mut self.markers.spare);
        Ok(())
    }

    /// Finds the momentum inside each body, once `stage_dt` times the gradient of `phi` is taken from `u`.
    pub fn measure_interior_momentum<'a>(
        &mut self,
        bodies: &mut [Body],
        fields: impl Fn(usize) -> (&'a Faces, &'a Cells),
        stage_dt: f64,
    ) -> Result<()> {
        if self.probes.is_empty() {
            return self.sum_inside(bodies, 1.0);
        }
        let (all, Cloud { position, velocity, volume, momentum, .. }) = (self.probes.all(), &mut self.probes);
        self.subdomains.sum(all, momentum, |subdomain, momentum| {
            let (u, phi) = fields(subdomain.index);
            slip_momentum(&subdomain.block, u, phi, position, velocity, volume, momentum, stage_dt)
        })?;
        self.sum_inside(bodies, 1.0)
    }

    /// Finds the momentum inside each body from the probes' `momentum`, times `sign`.
    pub fn sum_inside(&mut self, bodies: &mut [Body], sign: f64) -> Result<()> {
        self.sums.fill(Screw::zeros());
        if !self.probes.is_empty() {
            self.probes.sum(&mut self.sums)?;
        }
        for (&member, slip) in self.members.iter().zip(&self.sums) {
            let body = &mut bodies[member];
            body.now.inside = body.momentum_inside(moved(&(sign * slip), &-body.pivot_arm()));
        }
        Ok(())
    }

    /// Leaves in the markers' `scratch` their velocity through the fluid, times their size. With `is_unwanted`, that
    /// leaves out the slip which [`Feedback`] means them to have.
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

/// Sets `slip` to `weight` times the interpolation of `velocity` − `fluid` × `u`, wherever `u` lives. What is in `spare` is lost.
fn interpolate_slip(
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

/// A body's row for the kernels, which see it move about its pivot.
fn frame(body: &Body, grid: &Grid) -> [f64; FRAME] {
    let (pose, arm) = (&body.now.pose, body.pivot_arm());
    let ([_, spin], rotation) = (halves(&pose.velocity), pose.attitude.to_rotation_matrix().into_inner());
    // Far from zero, single precision could not tell the markers apart.
    let (position, velocity) = (wrapped(grid, pose.position + arm) - datum(grid), pose.velocity_at(&arm));
    let matrices = [rotation, spin.cross_matrix() * rotation].map(|matrix| matrix.transpose());
    let mut entries = position.iter().chain(&velocity).chain(matrices.iter().flatten());
    std::array::from_fn(|_| entries.next().copied().unwrap_or(body.activity))
}
