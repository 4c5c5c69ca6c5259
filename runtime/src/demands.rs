//! What a kernel asks of the axes of a grid, beyond ghost layers. On any other grid its results would be wrong.

use halocline_codegen::analysis::assumes_uniform;
use halocline_codegen::ir;

/// What a kernel asks of each axis.
#[derive(Default)]
pub struct Demands {
    /// If the axis must be uniform, what assumes that.
    pub uniform: [Option<String>; 3],
    /// Whether it must be periodic, since a compact operator along it has no closure.
    pub periodic: [bool; 3],
    /// Whether it has line solves.
    pub(crate) solved: [bool; 3],
    least_cells: [usize; 3],
}

impl Demands {
    pub(crate) fn of(kernel: &ir::Kernel) -> Self {
        let systems = |axis: usize| kernel.systems.iter().filter(move |it| it.axis == axis);
        let solved = [0, 1, 2].map(|a| systems(a).next().is_some());
        let uniform =
            |a: usize| if solved[a] { Some("a compact operator".into()) } else { assumes_uniform(kernel, a) };
        Self {
            uniform: [0, 1, 2].map(uniform),
            periodic: [0, 1, 2].map(|a| systems(a).any(|it| !it.is_closed())),
            solved,
            least_cells: kernel.closures.map(|it| it.least_cells),
        }
    }

    /// The nearest axis to this one that suits the kernel, for a check: its cells, whether it is periodic, and whether it is
    /// stretched.
    pub fn suited(&self, axis: usize, cells: usize, periodic: bool, stretched: bool) -> (usize, bool, bool) {
        let periodic = periodic || self.periodic[axis];
        // The very shortest lines can be singular.
        let least = if periodic { 0 } else { self.least_cells[axis] + 3 * usize::from(self.solved[axis]) };
        (cells.max(least), periodic, stretched && self.uniform[axis].is_none())
    }
}
