//! The bodies of one block, which share every launch.

use halocline_runtime::{Array, Block, Blocks, Cells, Faces, Grid};
use halocline_stencils::bodies::{FRAME, slip_momentum};
use halocline_stencils::immersed::{centred_impulse, marker_impulse, spread_impulse};
use halocline_stencils::sharp::surface_impulse;

use super::body::Body;
use super::cloud::Cloud;
use super::room::{probe_bounds, wrapped};
use super::shares::Shares;
use super::surface::cell_size;
use super::transfer::Transfer;
use crate::Result;
use crate::geometry::{Screw, halves};

pub struct Group {
    /// Before it is cut.
    block: Block,
    pub shares: Shares,
    /// Their places among all bodies.
    pub members: Vec<usize>,
    frames: Array,
    pub markers: Cloud,
    /// Where the fluid is looked at: inside the bodies that it may not move with or, for a sharp method, a cell off each marker.
    pub probes: Cloud,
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
        let block = &blocks.uncut()[whole];
        let markers = members.iter().map(|&member| {
            let surface = &bodies[member].surface;
            surface
                .markers
                .iter()
                .zip(&surface.depths)
                .map(|(marker, depth)| (marker.point, marker.area * depth))
                .collect()
        });
        let probes = members.iter().map(|&member| &bodies[member]).map(|body| match body.is_filled() {
            _ if is_sharp => body
                .surface
                .markers
                .iter()
                .zip(body.surface.balanced_normals())
                .map(|(it, normal)| (it.point + cell_size(block.grid()) * normal, 0.0))
                .collect(),
            true => body.surface.interior(&body.declared.form, block.grid()),
            false => Vec::new(),
        });
        Ok(Self {
            block: block.clone(),
            shares: Shares::new(blocks, whole),
            frames: block.array([FRAME, members.len(), 1])?,
            markers: Cloud::new(block, markers)?,
            probes: Cloud::new(block, probes)?,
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

    /// Sends the shapes of the bodies that deform.
    pub fn reshape(&mut self, bodies: &[Body]) -> Result<()> {
        for (member, &index) in self.members.iter().enumerate() {
            let Body { surface, deformed: Some(deformed), .. } = &bodies[index] else { continue };
            let point = |n: usize| {
                (deformed.markers[n].point, deformed.rates[n], deformed.markers[n].area * surface.depths[n])
            };
            self.markers.reshape(member, point)?;
        }
        Ok(())
    }

    /// Adds the forcing to the first of `fields`: equations 2b–2d. The second is the velocity before the stage, and `implicit` is β Δt ν.
    pub fn force<T>(
        &mut self,
        transfer: Transfer,
        iterations: usize,
        items: &mut [T],
        fields: impl Fn(&mut T) -> (&mut Faces, &Faces),
        implicit: f64,
    ) -> Result<()> {
        let (all, Cloud { position, velocity, rest, volume, scratch: impulse, momentum, .. }) =
            (self.markers.all(), &mut self.markers);
        for pass in 0..iterations {
            self.shares.sum(all.clone(), impulse, |share, impulse| {
                let ((rhs, u), velocity, earlier) =
                    (fields(&mut items[share.index]), share.velocity(velocity, rest), share.earlier(pass));
                marker_impulse(
                    &share.block,
                    transfer.impulse,
                    rhs,
                    u,
                    position,
                    velocity,
                    volume,
                    impulse,
                    momentum,
                    implicit,
                    earlier,
                )
            })?;
            for share in &self.shares.each {
                spread_impulse(
                    &share.block,
                    transfer.spread,
                    fields(&mut items[share.index]).0,
                    position,
                    impulse,
                )?;
            }
        }
        self.shares.sum_totals(all, momentum)
    }

    /// Finds what the surfaces give the fluid in a stage of `span`, by their stresses once that times the gradient of `phi` is
    /// taken from `u`. `fields` has `u`, `p` and `phi` for each of this rank's blocks.
    pub fn feel<'a>(
        &mut self,
        fields: impl Fn(usize) -> (&'a Faces, [&'a Cells; 2]),
        viscosity: f64,
        span: f64,
    ) -> Result<()> {
        let (all, probes, Cloud { position, arm, velocity, rest, volume, momentum, .. }) =
            (self.markers.all(), &self.probes, &mut self.markers);
        let ([low, high], depth) = (probe_bounds(self.block.grid()), cell_size(self.block.grid()));
        self.shares.sum(all, momentum, |share, momentum| {
            let ((u, [p, phi]), [own, probed]) =
                (fields(share.index), [&*velocity, &probes.velocity].map(|it| share.velocity(it, rest)));
            surface_impulse(
                &share.block,
                u,
                p,
                phi,
                position,
                arm,
                own,
                volume,
                &probes.arm,
                probed,
                momentum,
                low,
                high,
                depth,
                viscosity,
                span,
            )
        })
    }

    pub fn sum_given(&mut self, bodies: &mut [Body]) -> Result<()> {
        self.markers.sum(&mut self.sums)?;
        self.members.iter().zip(&self.sums).for_each(|(&member, given)| bodies[member].given = *given);
        Ok(())
    }

    /// Finds the momentum inside each body, once `span` times the gradient of `phi` is taken from `u`.
    pub fn look_inside<'a>(
        &mut self,
        bodies: &mut [Body],
        fields: impl Fn(usize) -> (&'a Faces, &'a Cells),
        span: f64,
    ) -> Result<()> {
        if self.probes.is_empty() {
            return self.sum_inside(bodies, 1.0);
        }
        let (all, Cloud { position, velocity, rest, volume, momentum, .. }) =
            (self.probes.all(), &mut self.probes);
        self.shares.sum(all, momentum, |share, momentum| {
            let (u, phi) = fields(share.index);
            slip_momentum(
                &share.block,
                u,
                phi,
                position,
                share.velocity(velocity, rest),
                volume,
                momentum,
                span,
            )
        })?;
        self.sum_inside(bodies, 1.0)
    }

    /// The same from the probes' `momentum`, times `sign`.
    pub fn sum_inside(&mut self, bodies: &mut [Body], sign: f64) -> Result<()> {
        self.sums.fill(Screw::zeros());
        if !self.probes.is_empty() {
            self.probes.sum(&mut self.sums)?;
        }
        for (&member, slip) in self.members.iter().zip(&self.sums) {
            bodies[member].now.inside = bodies[member].activity * bodies[member].carried() + sign * slip;
        }
        Ok(())
    }

    /// Leaves in the markers' `scratch` their velocity through the fluid, times their size.
    pub fn find_slip<'a>(&mut self, transfer: Transfer, u: impl Fn(usize) -> &'a Faces) -> Result<()> {
        let (all, Cloud { position, velocity, rest, size, scratch, spare, .. }) =
            (self.markers.all(), &mut self.markers);
        self.shares.sum(all, scratch, |share, slip| {
            let (block, u, velocity) = (&share.block, u(share.index), share.velocity(velocity, rest));
            match u[0].staggered_axis() {
                None => centred_impulse(
                    block,
                    transfer.centred_impulse,
                    u.as_cells(),
                    position,
                    velocity,
                    size,
                    slip,
                    spare,
                    0.0,
                ),
                Some(_) => marker_impulse(
                    block,
                    transfer.impulse,
                    u,
                    u,
                    position,
                    velocity,
                    size,
                    slip,
                    spare,
                    0.0,
                    0.0,
                ),
            }
        })
    }
}

fn frame(body: &Body, grid: &Grid) -> [f64; FRAME] {
    let pose = &body.now.pose;
    let ([velocity, spin], rotation) =
        (halves(&pose.velocity), pose.attitude.to_rotation_matrix().into_inner());
    // Far from the origin, single precision could not tell the markers apart.
    let position = wrapped(grid, pose.position);
    let matrices = [rotation, spin.cross_matrix() * rotation].map(|matrix| matrix.transpose());
    let mut entries = position.iter().chain(&velocity).chain(matrices.iter().flatten());
    std::array::from_fn(|_| entries.next().copied().unwrap_or(body.activity))
}
