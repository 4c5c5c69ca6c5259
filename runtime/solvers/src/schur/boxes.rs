//! This rank's blocks as separate boxes, and the layers of cells beside their interfaces.

use halocline_runtime::solve::{Direction, Factor, Helmholtz, Plan, Workspace, order};
use halocline_runtime::{
    Array, Axis, Block, Cells, Condition, Conditions, DirectSolver, Domain, Grid, Result, Side, add_scaled,
    scale_into,
};

use super::interfaces::{Interface, Interfaces};
use crate::cells::clear_cells;
use crate::multigrid::ends;

pub struct Boxes {
    each: Vec<Part>,
    /// The axes with that of the modes last.
    order: [usize; 3],
    /// All cells beside interfaces: along x, the layers of each box in turn, and along z the modes.
    layers: (Block, Cells),
    /// The same without ghosts, so that one copy takes them to or from a GPU.
    packed: Array,
    /// For each index along x in those, its face, and the coupling c = 2 / width of its cell.
    couplings: Vec<(usize, f64)>,
    transform: Option<Plan>,
}

struct Part {
    block: Block,
    field: Cells,
    solver: DirectSolver,
    /// With Dirichlet conditions at the interfaces.
    sides: Conditions,
    layers: Vec<Layer>,
}

/// The cells of one box beside one interface.
struct Layer {
    axis: usize,
    index: isize,
    width: f64,
    /// Where they are in [`Boxes::layers`].
    place: std::ops::Range<usize>,
}

/// The same cells, but with no regard to the widths of the cells beyond each end.
fn isolated(axis: &Axis) -> Result<Axis> {
    match axis.table() {
        Some(_) if !axis.is_periodic() => Axis::from_faces(&axis.faces()),
        _ => Ok(axis.clone()),
    }
}

impl Boxes {
    pub fn new(
        blocks: &[Block],
        domain: &Domain,
        sides: &[Conditions],
        interfaces: &Interfaces,
    ) -> Result<Self> {
        let (mut each, mut couplings) = (Vec::new(), Vec::new());
        for (number, block) in blocks.iter().enumerate() {
            let grid = Grid::new(&block.grid().axes().iter().map(isolated).collect::<Result<Vec<_>>>()?)?;
            let (mut own_sides, mut layers) = (sides[number], Vec::new());
            for &Interface { side: Side { axis, upper, .. }, first, count } in &interfaces.of_block[number] {
                let index = if upper { grid.shape()[axis] - 1 } else { 0 };
                let width = grid.axes()[axis].width(index as f64 + 0.5);
                own_sides[axis][usize::from(upper)] = Condition::Dirichlet;
                layers.push(Layer {
                    axis,
                    index: index as isize,
                    width,
                    place: couplings.len()..couplings.len() + count,
                });
                couplings.extend((first..first + count).map(|face| (face, 2.0 / width)));
            }
            let mut solver = DirectSolver::with_grid(block, grid);
            solver.prepare(None, &own_sides)?;
            each.push(Part { block: block.clone(), field: block.cells()?, solver, sides: own_sides, layers });
        }
        let shape = [couplings.len(), 1, interfaces.modes];
        let block = blocks[0].with_grid(Grid::of_shape(&shape)?)?;
        let transform = interfaces.mode_axis.map(|a| {
            let factor = Factor::diagonalised(&blocks[0].grid().axes()[a], false, ends(domain, sides, 0, a));
            Plan::along(&block, 2, factor, &Workspace::new(&block))
        });
        Ok(Self {
            each,
            order: order(interfaces.mode_axis.unwrap_or(2)),
            packed: block.array(shape)?,
            transform: transform.transpose()?,
            layers: (block.clone(), block.cells()?),
            couplings,
        })
    }

    pub fn fields(&mut self) -> impl Iterator<Item = &mut Cells> {
        self.each.iter_mut().map(|part| &mut part.field)
    }

    /// Solves in each box, with zero on its interfaces.
    pub fn solve(&mut self, equation: &Helmholtz) -> Result<()> {
        self.solve_where(equation, |_| true)
    }

    fn solve_where(&mut self, equation: &Helmholtz, is_wanted: impl Fn(usize) -> bool + Sync) -> Result<()> {
        let cells = self.each.iter().map(|part| part.block.grid().cell_count()).sum();
        self.layers.0.device().for_each(&mut self.each, cells, |number, Part { field, solver, sides, .. }| {
            if is_wanted(number) { solver.solve_for(field, sides, equation) } else { Ok(()) }
        })
    }

    /// Shows `visit` the value of each cell beside an interface in each mode, with its index and its mode.
    fn read_layers(&mut self, mut visit: impl FnMut(usize, usize, f64)) -> Result<()> {
        let (block, all) = &mut self.layers;
        for Part { field, layers, .. } in &self.each {
            for Layer { axis, index, place, .. } in layers {
                let mut cells = field.view().shape().map(|cells| 0..cells as isize);
                cells[*axis] = *index..index + 1;
                let from = field.region(&cells).transposed(self.order);
                scale_into(block, all.view_mut().slice(0, place.clone()).reshaped(from.shape()), from, 1.0)?;
            }
        }
        self.transform.iter().try_for_each(|plan| plan.transform(all, 2, Direction::Forward))?;
        scale_into(block, self.packed.view_mut(), all.view(), 1.0)?;
        self.packed.view().for_each(|[index, _, mode], value| visit(index, mode, value))
    }

    /// Adds to the fields the terms of ∇²x that come from the value λ on each interface, given by index and mode.
    fn add_to_layers(&mut self, value: impl Fn(&[(usize, f64)], usize, usize) -> f64) -> Result<()> {
        let (block, all) = &mut self.layers;
        self.packed.view_mut().fill(|[index, _, mode]| value(&self.couplings, index, mode))?;
        scale_into(block, all.view_mut(), self.packed.view(), 1.0)?;
        self.transform.iter().try_for_each(|plan| plan.transform(all, 2, Direction::Backward))?;
        for Part { field, layers, .. } in &mut self.each {
            for Layer { axis, index, width, place } in layers {
                let mut cells = field.view().shape().map(|cells| 0..cells as isize);
                cells[*axis] = *index..*index + 1;
                let to = field.region_mut(&cells).transposed(self.order);
                let from = all.view().slice(0, place.clone()).reshaped(to.shape());
                add_scaled(block, to, from, 2.0 / width.powi(2))?;
            }
        }
        Ok(())
    }

    /// Sets `sums`, for each mode and face, to Σ c x over this rank's cells beside the face.
    pub fn sum_beside_faces(&mut self, sums: &mut [f64]) -> Result<()> {
        let (faces, couplings) =
            (sums.len() / self.packed.view().shape()[2], std::mem::take(&mut self.couplings));
        sums.fill(0.0);
        let read = self
            .read_layers(|index, mode, x| sums[mode * faces + couplings[index].0] += couplings[index].1 * x);
        self.couplings = couplings;
        read
    }

    /// Adds to the right-hand sides in the fields the terms of the `values` on the faces of each mode.
    pub fn add_known_values(&mut self, values: &[f64]) -> Result<()> {
        let faces = values.len() / self.packed.view().shape()[2];
        self.add_to_layers(|couplings, index, mode| values[mode * faces + couplings[index].0])
    }

    /// This rank's terms of the Schur complement on so many `faces`, for each mode and by columns. Each round finds one
    /// column of each box, in all modes at once.
    pub fn complement(&mut self, faces: usize) -> Result<Vec<f64>> {
        let (modes, couplings) = (self.packed.view().shape()[2], self.couplings.clone());
        let span = |part: &Part| part.layers[0].place.start..part.layers[part.layers.len() - 1].place.end;
        let spans = Vec::from_iter(self.each.iter().map(span));
        let own = Vec::from_iter(spans.iter().flat_map(|span| span.clone().map(move |_| span)));
        let mut complement = vec![0.0; modes * faces * faces];
        for round in 0..spans.iter().map(|span| span.len()).max().unwrap_or(0) {
            let is_probed = |number: usize| round < spans[number].len();
            for (_, part) in self.each.iter_mut().enumerate().filter(|it| is_probed(it.0)) {
                clear_cells(&part.block, &mut part.field)?;
            }
            self.add_to_layers(|_, index, _| f64::from(index == own[index].start + round))?;
            self.solve_where(&Helmholtz::new(0.0, 1.0), is_probed)?;
            self.read_layers(|index, mode, x| {
                let (probed, (face, coupling)) = (own[index].start + round, couplings[index]);
                if own[index].contains(&probed) {
                    complement[(mode * faces + couplings[probed].0) * faces + face] +=
                        coupling * (f64::from(index == probed) - x);
                }
            })?;
        }
        Ok(complement)
    }
}
