//! One interface to the direct solver and to multigrid, and the choice between them.

use halocline_runtime::solve::{Factor, PencilSolver, check_shift};
use halocline_runtime::{Blocks, Conditions, DirectSolver, Error, Field, Result};

use crate::multigrid::Multigrid;
use crate::{Method, Settings};

/// Solves `(shift - ∇²) x = scale · rhs` in place, for any field on a domain. Every
/// argument `sides` has an entry for each grid of [`Blocks::domain`].
pub struct Solver {
    blocks: Blocks,
    settings: Settings,
    algorithm: Algorithm,
}

enum Algorithm {
    Direct(Box<DirectSolver>),
    Pencils(Box<PencilSolver>),
    Multigrid(Multigrid),
}

impl Solver {
    /// Chooses the method. Nothing large is allocated until the first solve.
    pub fn new(blocks: &Blocks, settings: Settings) -> Result<Self> {
        let algorithm = match (settings.method, blocks.global_blocks().len()) {
            (Method::Auto | Method::Direct, 1) if !blocks.ranks().is_alone() => {
                Algorithm::Pencils(Box::new(PencilSolver::new(blocks)))
            }
            (Method::Auto | Method::Direct, 1) => Algorithm::Direct(Box::new(DirectSolver::new(&blocks[0]))),
            (Method::Direct, count) => {
                return Err(Error::Invalid(format!(
                    "the direct solver takes a single box, not {count} blocks"
                )));
            }
            _ => Algorithm::Multigrid(Multigrid::new(blocks, settings)),
        };
        Ok(Self { blocks: blocks.clone(), settings, algorithm })
    }

    /// Whether the chosen method is iterative.
    #[doc(hidden)]
    pub fn is_iterative(&self) -> bool {
        matches!(self.algorithm, Algorithm::Multigrid(_))
    }

    /// Describes in words how a field at cells is solved, and why that method was chosen.
    #[doc(hidden)]
    pub fn describe(&self, sides: &[Conditions]) -> String {
        let reason = match (self.settings.method, self.blocks.global_blocks().len()) {
            (Method::Auto, 1) => "the domain is a single box".into(),
            (Method::Auto, count) => format!("the domain has {count} blocks"),
            _ => "it was asked for".into(),
        };
        match &self.algorithm {
            Algorithm::Direct(_) | Algorithm::Pencils(_) => {
                let method = DirectSolver::method(self.blocks.global_blocks()[0].grid(), &self.of_box(sides));
                format!("{method}; chosen since {reason}")
            }
            Algorithm::Multigrid(multigrid) => multigrid.describe(sides, &reason),
        }
    }

    /// About how much memory it takes for problems with each of these sides.
    #[doc(hidden)]
    pub fn bytes(&self, problems: &[&[Conditions]]) -> usize {
        match &self.algorithm {
            Algorithm::Direct(_) => DirectSolver::bytes(&self.blocks[0], problems.len()),
            Algorithm::Pencils(solver) => solver.bytes(problems.len()),
            Algorithm::Multigrid(multigrid) => multigrid.bytes(problems),
        }
    }

    /// Sets up the solves of fields on the faces normal to `staggered`, or else at cells.
    #[doc(hidden)]
    pub fn prepare(&mut self, staggered: Option<usize>, sides: &[Conditions]) -> Result<()> {
        self.check(sides)?;
        let of_box = self.of_box(sides);
        match &mut self.algorithm {
            Algorithm::Pencils(solver) => solver.prepare(staggered, &of_box).map(drop),
            Algorithm::Direct(solver) => solver.prepare(staggered, &sides[0]),
            Algorithm::Multigrid(multigrid) => multigrid.prepare(staggered, sides),
        }
    }

    /// See [`DirectSolver::replace_operator`]. Only a direct method can do this.
    #[doc(hidden)]
    pub fn replace_operator(&mut self, sides: &[Conditions], factors: [Factor; 3]) -> Result<()> {
        self.check(sides)?;
        let of_box = self.of_box(sides);
        match &mut self.algorithm {
            Algorithm::Pencils(solver) => solver.replace_operator(&of_box, factors),
            Algorithm::Direct(solver) => solver.replace_operator(&sides[0], factors),
            Algorithm::Multigrid(_) => {
                Err(Error::Invalid("multigrid inverts only the second-order Laplacian".into()))
            }
        }
    }

    /// Replaces the right-hand side by the solution, and gives the iterations that this took. `items` has
    /// an entry for each block, in which `field` finds the field. A residual whose root mean square is
    /// below `floor` counts as converged, so that a right-hand side of pure round-off takes no iterations.
    ///
    /// Ghosts, and faces on a side, may be overwritten: fill them afterwards.
    pub fn solve<T>(
        &mut self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        sides: &[Conditions],
        shift: f64,
        scale: f64,
        floor: f64,
    ) -> Result<usize> {
        self.blocks.check(items, &field)?;
        self.check(sides).and(check_shift(shift)).and(field(&mut items[0]).check_solvable())?;
        let of_box = self.of_box(sides);
        match &mut self.algorithm {
            Algorithm::Pencils(solver) => {
                solver.solve(field(&mut items[0]), &of_box, shift, scale).map(|()| 0)
            }
            Algorithm::Direct(solver) => {
                solver.solve(field(&mut items[0]), &sides[0], shift, scale).map(|()| 0)
            }
            Algorithm::Multigrid(multigrid) => multigrid.solve(items, field, sides, [shift, scale, floor]),
        }
    }

    /// The boundary conditions of a single box, read from the subdomains at its lowest and its highest corner.
    fn of_box(&self, sides: &[Conditions]) -> Conditions {
        let mut order = self.blocks.domain().in_order();
        let first = order.next().unwrap_or(0);
        let last = order.next_back().unwrap_or(first);
        [0, 1, 2].map(|a| [sides[first][a][0], sides[last][a][1]])
    }

    fn check(&self, sides: &[Conditions]) -> Result<()> {
        let (given, grids) = (sides.len(), self.blocks.domain().grids().len());
        if given != grids {
            return Err(Error::Invalid(format!("there are conditions for {given} blocks, not {grids}")));
        }
        Ok(())
    }
}
