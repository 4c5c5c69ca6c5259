//! The planes of the final field that the report shows.

use std::ops::Range;

use halocline_runtime::{AXES, Axis, Blocks, Domain, View};
use halocline_workbench::number::format_number;

use crate::Result;
use crate::output::report::{Patch, Slice};

/// A cropped picture ends where the cells are this many times as wide as the uniform ones.
const COARSEST: f64 = 16.0;

/// Each block that the plane at `level` cuts, with the layer of cells there. A plane on a block interface
/// takes the upper block.
fn layers(domain: &Domain, normal: usize, level: f64) -> Vec<(usize, usize)> {
    let layer = |(block, grid): (usize, &halocline_runtime::Grid)| match grid.axes().get(normal) {
        Some(axis) => (axis.min()..axis.max())
            .contains(&level)
            .then(|| (block, (axis.locate(level) as usize).min(axis.cells() - 1))),
        None => Some((block, 0)),
    };
    domain.grids().iter().enumerate().filter_map(layer).collect()
}

/// The cells to show along an axis. Cropping drops the coarse far field, beside which the fine region would
/// be a speck.
fn shown(axis: &Axis, is_cropped: bool) -> Range<usize> {
    let is_shown = |&cell: &usize| !is_cropped || axis.width(cell as f64 + 0.5) <= COARSEST * axis.spacing();
    let first = (0..axis.cells()).find(is_shown).unwrap_or(0);
    first..(0..axis.cells()).rfind(is_shown).map_or(axis.cells(), |last| last + 1)
}

/// Gathers the values of a `view` in some `cells` of a block of the case on the first rank. Other ranks get
/// an empty list.
fn gather<T>(
    blocks: &Blocks,
    block: usize,
    cells: &[Range<usize>; 3],
    state: &mut T,
    view: impl Fn(&mut T, usize) -> Result<View<'_>>,
) -> Result<Vec<f64>> {
    let [nx, ny, nz] = cells.clone().map(|along| along.len());
    // Each subdomain sends its first cell, its shape, and then its values.
    let mut own = Vec::new();
    for index in (0..blocks.len()).filter(|&index| blocks.domain().subdomain(index).block == block) {
        let (start, shape) = (blocks.domain().subdomain(index).start, blocks[index].grid().shape());
        let ends = [0, 1, 2]
            .map(|a| [cells[a].start, cells[a].end].map(|it| it.clamp(start[a], start[a] + shape[a])));
        if ends.iter().all(|[first, end]| first < end) {
            let view = (0..3).fold(view(state, index)?, |view, a| {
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
    for message in
        [own].into_iter().chain((1..blocks.ranks().count()).map(|rank| blocks.ranks().receive(rank)))
    {
        let mut values = message.into_iter().peekable();
        while values.peek().is_some() {
            let [first, shape] = [(); 2].map(|()| [(); 3].map(|()| values.next().unwrap_or(0.0) as usize));
            for row in 0..shape[1] * shape[2] {
                let start = first[0] + nx * (first[1] + row % shape[1] + ny * (first[2] + row / shape[1]));
                all[start..start + shape[0]].fill_with(|| values.next().unwrap_or(0.0));
            }
        }
    }
    Ok(all)
}

/// A plane through the domain.
pub struct Plane<'a> {
    domain: &'a Domain,
    normal: usize,
    /// Each block that the plane cuts, with the layer of cells there.
    layers: Vec<(usize, usize)>,
    /// For each cloud of points, those in the plane. With any cloud, the coarse cells of the far field are left out.
    clouds: Option<Vec<Vec<[f64; 2]>>>,
}

impl<'a> Plane<'a> {
    /// The plane with this `normal` axis `through` a coordinate, or else through the middle of the domain.
    pub fn new(domain: &'a Domain, normal: usize, through: Option<f64>) -> Self {
        let mut levels = vec![0.0];
        if normal < domain.dims() {
            let [min, max] = domain.extent(normal);
            let through = through.map(|level| min + (level - min).rem_euclid(max - min));
            levels = through.into_iter().chain([(min + max) / 2.0, min]).collect();
        }
        let mut cuts = levels.into_iter().map(|level| layers(domain, normal, level));
        let layers = cuts.find(|cut| !cut.is_empty()).expect("some block starts where the domain does");
        Self { domain, normal, layers, clouds: None }
    }

    /// The horizontal and the vertical axis of a picture.
    fn axes(&self) -> [usize; 2] {
        [0, 3 - self.normal]
    }

    /// In 3-D, the coordinate of the plane and the thickness of its cells.
    fn level(&self) -> Option<[f64; 2]> {
        let (block, layer) = self.layers[0];
        let (axis, centre) = (self.domain.grids()[block].axes().get(self.normal)?, layer as f64 + 0.5);
        Some([axis.coordinate(centre), axis.width(centre)])
    }

    /// Marks the points of these `clouds` that lie in the plane, and shows only the fine cells around them.
    pub fn mark(&mut self, clouds: impl Iterator<Item = Vec<[f64; 3]>>) {
        let is_near = |point: &&[f64; 3]| {
            self.level().is_none_or(|[level, width]| (point[self.normal] - level).abs() <= 0.6 * width)
        };
        let project = |cloud: Vec<[f64; 3]>| {
            cloud.iter().filter(is_near).map(|it| self.axes().map(|a| it[a])).collect()
        };
        self.clouds = Some(clouds.map(project).collect());
    }

    /// The picture of a field, or of the magnitude of one with several `components`. `view` gives a component in one of
    /// this rank's blocks, from the `state`.
    pub fn slice<T>(
        &self,
        title: &str,
        blocks: &Blocks,
        state: &mut T,
        components: usize,
        view: impl Fn(&mut T, usize, usize) -> Result<View<'_>>,
    ) -> Result<Slice> {
        let (plane, is_cropped) = (self.axes(), self.clouds.is_some() && self.layers.len() == 1);
        let patch = |&(block, layer): &(usize, usize)| {
            let axes = self.domain.grids()[block].axes();
            let shown = plane.map(|a| shown(&axes[a], is_cropped));
            let mut cells = [0..1, 0..1, 0..1];
            [cells[plane[0]], cells[plane[1]]] = shown.clone();
            cells[self.normal] = layer..layer + 1;
            let mut planes = (0..components).map(|component| {
                gather(blocks, block, &cells, state, |state, index| view(state, index, component))
            });
            let mut values = planes.next().expect("a picture shows something")?;
            for component in planes {
                for (length, component) in values.iter_mut().zip(component?) {
                    *length = length.hypot(component);
                }
            }
            let faces = |n: usize| axes[plane[n]].faces()[shown[n].start..=shown[n].end].into();
            Ok(Patch { faces: [0, 1].map(faces), values })
        };
        let place =
            self.level().map(|[level, _]| format!(" at {} = {}", AXES[self.normal], format_number(level)));
        Ok(Slice {
            title: format!("{title}{}", place.unwrap_or_default()),
            axis_names: plane.map(|a| AXES[a].into()),
            patches: self.layers.iter().map(patch).collect::<Result<_>>()?,
            diverging: false,
            clouds: self.clouds.clone().unwrap_or_default(),
        })
    }
}
