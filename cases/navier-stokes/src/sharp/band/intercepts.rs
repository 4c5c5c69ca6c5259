//! The body intercepts of a band's nodes: from the tables on the device, or from triangles on the host.

use std::sync::Arc;

use halocline_bodies::Intercept;
use halocline_bodies::case::SharpMethod as Method;
use halocline_bodies::geometry::Vector;
use halocline_driver::Result;
use halocline_runtime::{Block, CellList, Lookup, Values, Vectors, in_parallel};

use super::super::solid::furthest;
use super::{Band, Scene};
use crate::kernels::intercepts::{find_intercepts, take_intercepts};

/// Fewer nodes than this are not worth a task.
const GRAIN: usize = 64;
/// A node that is too far from a surface to have a normal gets this one. Zero would mark a closed gap.
const NO_NORMAL: Vector = Vector::new(1e-9, 1e-9, 0.0);

/// The band's cells, and the body intercepts of their nodes. The intercepts are those of one location at a
/// time.
pub struct Nodes {
    pub cells: Arc<CellList>,
    /// The same on the host, and the two nearest solids of each.
    pub indices: Vec<[usize; 3]>,
    solids: Vec<[usize; 2]>,
    pub centre: Vectors,
    pub spacing: Vectors,
    body: Values,
    second_body: Values,
    /// The signed distance of the cell centres.
    pub depth: Values,
    pub distance: Values,
    pub normal: Vectors,
    pub nearest: Values,
    pub speed: Values,
    pub normal_velocity: Values,
    pub normal_acceleration: Values,
    pub velocity_gradient: Vectors,
    /// The outputs of `find_gap_pressure`.
    pub undetermined: Values,
    pub mean: Values,
}

impl Nodes {
    /// `cell` gives the centre and the widths of a cell.
    pub fn new(
        block: &Block,
        indices: Vec<[usize; 3]>,
        solids: Vec<[usize; 2]>,
        cell: impl Fn([usize; 3]) -> [Vector; 2],
    ) -> Result<Self> {
        let (centres, widths): (Vec<[f64; 3]>, Vec<[f64; 3]>) =
            indices.iter().map(|&index| <(_, _)>::from(cell(index).map(<[f64; 3]>::from))).unzip();
        let values = |n: usize| block.values(&Vec::from_iter(solids.iter().map(|pair| pair[n] as f64)));
        let vectors = || block.vectors(&widths);
        Ok(Self {
            cells: block.cell_list(&indices)?.into(),
            centre: block.vectors(&centres)?,
            spacing: vectors()?,
            body: values(0)?,
            second_body: values(1)?,
            depth: values(0)?,
            distance: values(0)?,
            normal: vectors()?,
            nearest: values(0)?,
            speed: values(0)?,
            normal_velocity: values(0)?,
            normal_acceleration: values(0)?,
            velocity_gradient: vectors()?,
            undetermined: values(0)?,
            mean: values(0)?,
            indices,
            solids,
        })
    }
}

impl Band {
    /// Finds the intercepts of the faces normal to an `axis`, or else of the cell centres.
    pub(super) fn find_intercepts(
        &mut self,
        scene @ Scene { geometry, .. }: Scene<'_>,
        axis: Option<usize>,
    ) -> Result<()> {
        let ([low, high], [period, per_period]) =
            (geometry.space.probe_bounds(Some(self.whole), 0.0), geometry.space.periods());
        let direction = axis.map_or(Vector::zeros(), |axis| Vector::ith(axis, 1.0));
        let at_surface = f64::from(self.settings.method != Method::Fadlun);
        let exact = self.exact_intercepts(
            scene,
            &direction,
            [low, high].map(|it| Vector::from(it) + geometry.space.datum),
        );
        let (block, direction) = (&self.block, direction.into());
        let Nodes {
            body,
            second_body,
            centre,
            spacing,
            distance,
            normal,
            nearest,
            speed,
            normal_velocity,
            normal_acceleration,
            velocity_gradient,
            ..
        } = &mut self.nodes;
        let (table, poses) = (Lookup(geometry.table.view()), Lookup(geometry.poses.view()));
        let parameters = find_intercepts::Parameters { direction, period, per_period, at_surface, low, high };
        find_intercepts(
            block,
            table,
            poses,
            body,
            second_body,
            centre,
            spacing,
            distance,
            normal,
            nearest,
            speed,
            normal_velocity,
            normal_acceleration,
            velocity_gradient,
            parameters,
        )?;
        if exact.iter().all(Option::is_none) {
            return Ok(());
        }
        let values = |of: fn(&(usize, Intercept)) -> f64| {
            block.values(&Vec::from_iter(exact.iter().map(|it| it.as_ref().map_or(-1.0, of))))
        };
        let vectors = |of: fn(&Intercept) -> Vector| {
            block.vectors(&Vec::from_iter(
                exact.iter().map(|it| it.as_ref().map_or([0.0; 3], |it| of(&it.1).into())),
            ))
        };
        Ok(take_intercepts(
            block,
            &values(|it| it.0 as f64)?,
            &values(|it| it.1.distance)?,
            &vectors(|it| it.normal)?,
            &vectors(|it| it.velocity)?,
            &vectors(|it| it.slope)?,
            &values(|it| it.1.acceleration.dot(&it.1.normal))?,
            distance,
            normal,
            nearest,
            speed,
            normal_velocity,
            normal_acceleration,
            velocity_gradient,
            take_intercepts::Parameters { direction, at_surface },
        )?)
    }

    /// For each node near a solid that deforms or near a thin part: that solid, and the intercept on its triangles. Gaps are closed
    /// as by [`find_intercepts()`], with the sides at `low` and `high`.
    fn exact_intercepts(
        &self,
        scene: Scene<'_>,
        direction: &Vector,
        [low, high]: [Vector; 2],
    ) -> Vec<Option<(usize, Intercept)>> {
        let Scene { geometry, bodies, stage_dt, .. } = scene;
        if geometry.solids.iter().all(|solid| solid.sheet.is_none()) {
            return Vec::new();
        }
        let (space, dims) = (&geometry.space, geometry.space.dims());
        let (nodes, solids, grid, start) =
            (&self.nodes.indices, &self.nodes.solids, &self.global_grid, self.start);
        let mut found = Vec::from_iter(nodes.iter().map(|_| None));
        in_parallel(&mut found, GRAIN, |n, found| {
            let [centre, widths] = super::listing::cell(grid, start, nodes[n]);
            let (point, h, [first, second]) =
                (centre - direction.component_mul(&widths) / 2.0, widths.max(), solids[n]);
            let intercept = |solid: usize| {
                let sheet = &geometry.sheets[geometry.solids[solid].sheet?];
                let (body, most) = (&bodies[sheet.body], furthest(dims) * h);
                let arm = Some(sheet.arm(body, &point, space))
                    .filter(|arm| sheet.facets.is_needed_at(body, arm))?;
                let beyond = || Intercept {
                    distance: if sheet.facets.contains(body, &arm) { -most } else { most },
                    normal: NO_NORMAL,
                    velocity: body.pose().velocity_at(&arm) + body.mean_deformation_velocity(),
                    slope: Vector::zeros(),
                    acceleration: Vector::zeros(),
                };
                Some((solid, sheet.facets.intercept(body, &arm, most, stage_dt).unwrap_or_else(beyond)))
            };
            let both = [Some(first), (second != first).then_some(second)].into_iter().flatten();
            *found = both.clone().filter_map(intercept).min_by(|a, b| a.1.distance.total_cmp(&b.1.distance));
            let narrow = widths.norm() + h / 10.0;
            let Some((own, Intercept { distance, normal, .. })) =
                found.as_mut().filter(|it| it.1.normal != NO_NORMAL && it.1.distance < narrow)
            else {
                return;
            };
            let across = point + (narrow - *distance) * *normal;
            let is_in = |solid: usize| {
                let (this, body) = (&geometry.solids[solid], &bodies[geometry.solids[solid].body]);
                match body.deforms() {
                    true => solid != *own && geometry.distance(solid, bodies, &across, (h, true)) < 0.0,
                    false => this.exact_distance(body, &across, space) < 0.0,
                }
            };
            if (0..dims).any(|a| !(low[a]..=high[a]).contains(&across[a])) || both.into_iter().any(is_in) {
                (*distance, *normal) = (distance.min(-h / 1000.0), Vector::zeros());
            }
        });
        found
    }
}
