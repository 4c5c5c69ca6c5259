//! The bodies of one block, which share every launch.

use halocline_runtime::{Array, Block, Cells, Faces, Grid};
use halocline_stencils::bodies::{FRAME, slip_momentum};
use halocline_stencils::immersed::{centred_impulse, marker_impulse, spread_impulse};
use halocline_stencils::sharp::surface_impulse;

use super::body::Body;
use super::cloud::Cloud;
use super::room::{probe_bounds, wrapped};
use super::surface::cell_size;
use super::transfer::Transfer;
use crate::Result;
use crate::geometry::{Screw, halves};

pub struct Group {
    block: Block,
    /// Their places among all bodies.
    pub members: Vec<usize>,
    frames: Array,
    pub markers: Cloud,
    /// Where the fluid is looked at: inside the bodies that it may not move with or, for a sharp method, a cell off each marker.
    pub probes: Cloud,
    sums: Vec<Screw>,
}

impl Group {
    pub fn new(block: &Block, members: Vec<usize>, bodies: &[Body], is_sharp: bool) -> Result<Self> {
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
                .map(|it| (it.point + cell_size(block.grid()) * it.normal, 0.0))
                .collect(),
            true => body.surface.interior(&body.declared.form, block.grid()),
            false => Vec::new(),
        });
        Ok(Self {
            block: block.clone(),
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

    /// Adds the forcing to `rhs`: equations 2b–2d. `u` is the velocity before the stage, and `implicit` is β Δt ν.
    pub fn force(
        &mut self,
        bodies: &mut [Body],
        transfer: Transfer,
        iterations: usize,
        rhs: &mut Faces,
        u: &Faces,
        implicit: f64,
    ) -> Result<()> {
        let (block, Cloud { position, velocity, volume, scratch: impulse, momentum, .. }) =
            (&self.block, &mut self.markers);
        for iteration in 0..iterations {
            let earlier = f64::from(iteration > 0);
            marker_impulse(
                block,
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
            )?;
            spread_impulse(block, transfer.spread, rhs, position, impulse)?;
        }
        self.sum_given(bodies)
    }

    /// Finds what the surfaces give the fluid in a stage of `span`, by their stresses once that times the gradient of `phi` is taken from `u`.
    pub fn feel(
        &mut self,
        bodies: &mut [Body],
        u: &Faces,
        [p, phi]: [&Cells; 2],
        viscosity: f64,
        span: f64,
    ) -> Result<()> {
        let (block, probes, Cloud { position, arm, velocity, volume, momentum, .. }) =
            (&self.block, &self.probes, &mut self.markers);
        let ([low, high], depth) = (probe_bounds(block.grid()), cell_size(block.grid()));
        surface_impulse(
            block,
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
            low,
            high,
            depth,
            viscosity,
            span,
        )?;
        self.sum_given(bodies)
    }

    pub fn sum_given(&mut self, bodies: &mut [Body]) -> Result<()> {
        self.markers.sum(&mut self.sums)?;
        self.members.iter().zip(&self.sums).for_each(|(&member, given)| bodies[member].given = *given);
        Ok(())
    }

    /// Finds the momentum inside each body, once `span` times the gradient of `phi` is taken from `u`.
    pub fn look_inside(&mut self, bodies: &mut [Body], u: &Faces, phi: &Cells, span: f64) -> Result<()> {
        let Cloud { position, velocity, volume, momentum, .. } = &mut self.probes;
        slip_momentum(&self.block, u, phi, position, velocity, volume, momentum, span)?;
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
    pub fn find_slip(&mut self, transfer: Transfer, u: &Faces) -> Result<()> {
        let Cloud { position, velocity, size, scratch, spare, .. } = &mut self.markers;
        if u[0].staggered_axis().is_none() {
            return Ok(centred_impulse(
                &self.block,
                transfer.centred_impulse,
                u.as_cells(),
                position,
                velocity,
                size,
                scratch,
                spare,
                0.0,
            )?);
        }
        Ok(marker_impulse(
            &self.block,
            transfer.impulse,
            u,
            u,
            position,
            velocity,
            size,
            scratch,
            spare,
            0.0,
            0.0,
        )?)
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
