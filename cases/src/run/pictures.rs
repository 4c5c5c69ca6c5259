//! The planes of the final field that the report shows.

use std::ops::Range;

use halocline_runtime::{AXES, Axis, Domain};

use crate::brief::brief;
use crate::case::{Case, Side};
use crate::flow::{Primitive, Quantity};
use crate::geometry::every;
use crate::output::{Patch, Slice};
use crate::{Flow, Result};

/// Pictures of bodies end where the cells are this many times as wide as theirs.
const COARSEST: f64 = 16.0;

/// The axis that the plane is normal to. That is z, unless all that happens is along z.
fn normal(case: &Case) -> usize {
    let Case { domain, sides, .. } = case;
    let drives = |side: &Side| {
        side.velocity().is_some_and(|velocity| velocity.iter().any(|it| it.as_constant() != Some(0.0)))
    };
    let mut across_z = domain.boundary().zip(sides).filter(|(at, _)| at.axis == 2);
    if across_z.any(|(_, side)| drives(side) || domain.is_periodic(1)) { 1 } else { 2 }
}

/// Each block that the plane at `level` cuts, with the layer of cells there. A plane on a join takes the upper block.
fn layers(domain: &Domain, normal: usize, level: f64) -> Vec<(usize, usize)> {
    let layer = |(block, grid): (usize, &halocline_runtime::Grid)| match grid.axes().get(normal) {
        Some(axis) => (axis.min()..axis.max())
            .contains(&level)
            .then(|| (block, (axis.locate(level) as usize).min(axis.cells() - 1))),
        None => Some((block, 0)),
    };
    domain.grids().iter().enumerate().filter_map(layer).collect()
}

/// The cells to show along an axis. Around bodies, the far field would leave them a speck.
fn shown(axis: &Axis, is_around_bodies: bool) -> Range<usize> {
    let is_shown =
        |&cell: &usize| !is_around_bodies || axis.width(cell as f64 + 0.5) <= COARSEST * axis.spacing();
    let first = (0..axis.cells()).find(is_shown).unwrap_or(0);
    first..(0..axis.cells()).rfind(is_shown).map_or(axis.cells(), |last| last + 1)
}

/// A quantity in some cells of a block of the case. The first rank gets them, and the others nothing.
fn gather(flow: &mut Flow, block: usize, cells: &[Range<usize>; 3], quantity: Quantity) -> Result<Vec<f64>> {
    let (blocks, [nx, ny, nz]) = (flow.blocks().clone(), cells.clone().map(|along| along.len()));
    // Each piece's values follow their first cell and their shape.
    let mut own = Vec::new();
    for index in (0..blocks.len()).filter(|&index| blocks.domain().subdomain(index).block == block) {
        let (start, shape) = (blocks.domain().subdomain(index).start, blocks[index].grid().shape());
        let ends = [0, 1, 2]
            .map(|a| [cells[a].start, cells[a].end].map(|it| it.clamp(start[a], start[a] + shape[a])));
        if ends.iter().all(|[first, end]| first < end) {
            let view = (0..3).fold(flow.derive(index, quantity)?, |view, a| {
                view.slice(a, ends[a][0] - start[a]..ends[a][1] - start[a])
            });
            own.extend((0..3).map(|a| ends[a][0] - cells[a].start).chain(view.shape()).map(|it| it as f64));
            own.extend(view.to_vec()?);
        }
    }
    if !blocks.ranks().is_first() {
        blocks.ranks().send(0, &own);
        return Ok(Vec::new());
    }
    let mut all = vec![0.0; nx * ny * nz];
    for pieces in
        [own].into_iter().chain((1..blocks.ranks().count()).map(|rank| blocks.ranks().receive(rank)))
    {
        let mut values = pieces.into_iter().peekable();
        while values.peek().is_some() {
            let [first, shape] = [(); 2].map(|()| [(); 3].map(|()| values.next().unwrap_or(0.0) as usize));
            let places = every(first, [0, 1, 2].map(|a| first[a] + shape[a]), 1);
            places.zip(&mut values).for_each(|([i, j, k], value)| all[i + nx * (j + ny * k)] = value);
        }
    }
    Ok(all)
}

/// Velocity, vorticity, pressure and scalars in one plane: through the first body, or the middle of the domain.
pub fn slices(case: &Case, flow: &mut Flow) -> Result<Vec<Slice>> {
    let (domain, normal) = (&case.domain, normal(case));
    let (plane, mut cut, mut place) = ([0, 3 - normal], layers(domain, normal, 0.0), String::new());
    let mut bodies: Vec<_> = flow
        .scene
        .bodies
        .each
        .iter()
        .filter(|body| body.is_active())
        .map(|body| flow.scene.bodies.points(body))
        .collect();
    if normal < domain.dims() {
        let [min, max] = domain.extent(normal);
        let through = flow
            .scene
            .bodies
            .each
            .first()
            .map(|body| min + (body.state().position[normal] - min).rem_euclid(max - min));
        let cuts =
            through.into_iter().chain([(min + max) / 2.0, min]).map(|level| layers(domain, normal, level));
        cut = cuts.into_iter().find(|cut| !cut.is_empty()).expect("some block starts where the domain does");
        let (axis, centre) = (&domain.grids()[cut[0].0].axes()[normal], cut[0].1 as f64 + 0.5);
        place = format!(" at {} = {}", AXES[normal], brief(axis.coordinate(centre)));
        let is_near =
            |marker: &[f64; 3]| (marker[normal] - axis.coordinate(centre)).abs() <= 0.6 * axis.width(centre);
        bodies.iter_mut().for_each(|markers| markers.retain(is_near));
    }
    let bodies: Vec<Vec<[f64; 2]>> = bodies
        .iter()
        .map(|markers| markers.iter().map(|marker| plane.map(|a| marker[a])).collect())
        .collect();

    flow.prepare_gradients()?;
    let scalars = flow.scalar_quantities();
    let mut slice = |title: &str, quantities: &[Quantity], diverging| -> Result<Slice> {
        let patch = |&(block, layer): &(usize, usize)| {
            let shown = plane
                .map(|a| shown(&domain.grids()[block].axes()[a], !case.bodies.is_empty() && cut.len() == 1));
            let mut cells = [0..1, 0..1, 0..1];
            [cells[plane[0]], cells[plane[1]]] = shown.clone();
            cells[normal] = layer..layer + 1;
            let mut planes = quantities.iter().map(|&quantity| gather(flow, block, &cells, quantity));
            let mut values = planes.next().expect("a picture shows something")?;
            for component in planes {
                values
                    .iter_mut()
                    .zip(component?)
                    .for_each(|(length, component)| *length = length.hypot(component));
            }
            let faces = |n: usize| {
                domain.grids()[block].axes()[plane[n]].faces()[shown[n].start..=shown[n].end].into()
            };
            Ok(Patch { faces: [0, 1].map(faces), values })
        };
        let (patches, axis_names) =
            (cut.iter().map(patch).collect::<Result<_>>()?, plane.map(|a| AXES[a].into()));
        Ok(Slice { title: format!("{title}{place}"), axis_names, patches, diverging, bodies: bodies.clone() })
    };
    let mut slices = vec![
        slice(
            "Speed",
            &(0..domain.dims()).map(Primitive::Velocity).map(Quantity::Of).collect::<Vec<_>>(),
            false,
        )?,
        slice(
            &format!("Vorticity about {}", AXES[normal]),
            &[Quantity::Of(Primitive::Vorticity(normal))],
            true,
        )?,
        slice("Pressure", &[Quantity::Of(Primitive::Pressure)], false)?,
    ];
    for (name, scalar) in scalars {
        slices.push(slice(&name, &[scalar], false)?);
    }
    Ok(slices)
}
