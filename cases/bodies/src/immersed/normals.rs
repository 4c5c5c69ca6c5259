//! The markers' normals on the device, and the probes along them.

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Lookup, Values, Vectors};

use super::body::Body;
use super::cloud::Cloud;
use super::mapping::Positions;
use super::space::Space;
use super::subdomains::Subdomains;
use crate::kernels::loads::place_probes;
use crate::kernels::markers::turn_normals;

pub struct Normals {
    block: Block,
    /// In each body's own axes, and the rate at which deformation turns them.
    local: [Vectors; 2],
    pub normal: Vectors,
    pub rate: Vectors,
    /// How far each marker lies inside its surface.
    inset: Values,
    /// Each probe, with its distance from the surface in cells.
    pub probes: Vec<(f64, Positions)>,
    bounds: [[f64; 3]; 2],
    spare: Values,
}

impl Normals {
    /// With a sharp method they are [balanced](super::surface::Surface::balanced_normals).
    pub fn new(
        block: &Block,
        space: &Space,
        markers: &Cloud,
        bodies: &[Body],
        distances: &[f64],
        is_sharp: bool,
    ) -> Result<Self> {
        let mut local = Vec::<[f64; 3]>::new();
        for (index, body) in bodies.iter().enumerate() {
            match index
                .checked_sub(1)
                .filter(|&last| std::sync::Arc::ptr_eq(&bodies[last].surface, &body.surface))
            {
                Some(last) => local.extend_from_within(markers.ranges[last].clone()),
                None if is_sharp => {
                    local.extend(body.surface.balanced_normals(&body.surface.markers).map(<[f64; 3]>::from))
                }
                None => {
                    local.extend(body.surface.markers.iter().map(|marker| <[f64; 3]>::from(marker.normal)))
                }
            }
        }
        Ok(Self {
            block: block.clone(),
            local: [block.vectors(&local)?, markers.zeros()?],
            normal: markers.zeros()?,
            rate: markers.zeros()?,
            inset: markers.list(|body, _| bodies[body].surface.inset)?,
            probes: distances
                .iter()
                .map(|&cells| Ok((cells, Positions::new(markers.zeros()?))))
                .collect::<Result<_>>()?,
            bounds: space.probe_bounds(None, 0.5),
            spare: markers.list(|_, _| 0.0)?,
        })
    }

    /// Sends to the device the normals of a body that deforms, whose markers are in `range`.
    pub fn reshape(&mut self, body: &Body, range: std::ops::Range<usize>) -> Result<()> {
        let Some(deformed) = &body.deformed else { return Ok(()) };
        for a in 0..self.block.grid().dims() {
            let mut normals = body.surface.balanced_normals(&deformed.markers);
            self.local[0]
                .view_mut(a)
                .slice(0, range.clone())
                .fill(|_| normals.next().map_or(0.0, |it| it[a]))?;
            self.local[1].view_mut(a).slice(0, range.clone()).fill(|[n, ..]| deformed.normal_rates[n][a])?;
        }
        Ok(())
    }

    /// Follows the `markers`, which have been placed.
    pub fn place(&mut self, frames: &Array, markers: &Cloud, subdomains: &mut Subdomains) -> Result<()> {
        let Self {
            block,
            local: [local, local_rate],
            normal,
            rate,
            inset,
            probes,
            bounds: [low, high],
            spare,
        } = self;
        turn_normals(block, Lookup(frames.view()), &markers.body, local, local_rate, normal, rate)?;
        probes.iter_mut().try_for_each(|(cells, probe)| {
            let numbers = place_probes::Parameters { cells: *cells, low: *low, high: *high };
            place_probes(
                block,
                &markers.position.given,
                normal,
                inset,
                &markers.depth,
                &mut probe.given,
                numbers,
            )?;
            subdomains.map(probe, true, spare)
        })
    }
}
