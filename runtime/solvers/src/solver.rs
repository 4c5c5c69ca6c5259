//! One interface to the direct solvers and to multigrid, and the choice among them.

use halocline_runtime::solve::{Factor, Helmholtz, PencilSolver, check_shift};
use halocline_runtime::{Blocks, Conditions, DirectSolver, Error, Field, Result};

use crate::multigrid::Multigrid;
use crate::schur::{Interfaces, Schur};
use crate::{Arrangement, Method, Settings};

/// Solves `(shift - ∇²) x = scale · rhs` in place, for any field on a domain. Every
/// argument `sides` has an entry for each grid of [`Blocks::domain`].
pub struct Solver {
    blocks: Blocks,
    settings: Settings,
    algorithm: Algorithm,
    /// The Poisson problems at cells that have been met on several blocks, each with its direct solver if it has one.
    poisson: Vec<(Vec<Conditions>, Option<Schur>)>,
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
        Ok(Self { blocks: blocks.clone(), settings, algorithm, poisson: Vec::new() })
    }

    /// Whether problems with a shift are solved by iteration.
    #[doc(hidden)]
    pub fn is_iterative(&self) -> bool {
        matches!(self.algorithm, Algorithm::Multigrid(_))
    }

    /// Whether the Poisson problem at cells is solved by iteration. It must have been [prepared](Self::prepare).
    #[doc(hidden)]
    pub fn iterates_poisson(&self) -> bool {
        self.is_iterative() && self.poisson.iter().all(|(_, direct)| direct.is_none())
    }

    /// Whether the settings allow a Schur complement. Those that arrange multigrid's transform ask for multigrid.
    fn allows_schur(&self) -> bool {
        let Settings { method, transform, arrangement, .. } = self.settings;
        self.is_iterative() && method == Method::Auto && transform && arrangement == Arrangement::Pencils
    }

    /// The faces between blocks, if a Schur complement is to solve the Poisson problem at cells.
    fn interfaces(&self, sides: &[Conditions]) -> Option<Interfaces> {
        self.allows_schur()
            .then(|| Interfaces::new(self.blocks.domain(), sides, self.blocks.ranks().count()))?
    }

    /// The direct solver for a problem on several blocks, if there is one.
    fn schur(
        &mut self,
        staggered: Option<usize>,
        sides: &[Conditions],
        is_shifted: bool,
    ) -> Result<Option<&mut Schur>> {
        if is_shifted || staggered.is_some() || !self.is_iterative() {
            return Ok(None);
        }
        if !self.poisson.iter().any(|(known, _)| known == sides) {
            let schur = self.interfaces(sides).map(|interfaces| Schur::new(&self.blocks, sides, &interfaces));
            self.poisson.push((sides.into(), schur.transpose()?));
        }
        Ok(self.poisson.iter_mut().find(|(known, _)| known == sides).and_then(|(_, schur)| schur.as_mut()))
    }

    /// Describes in words how a field at cells is solved, and why that method was chosen.
    #[doc(hidden)]
    pub fn describe(&self, sides: &[Conditions]) -> String {
        let reason = match (self.settings.method, self.blocks.global_blocks().len()) {
            (Method::Auto, 1) => "the domain is a single box".into(),
            (Method::Auto, count) if self.allows_schur() && self.interfaces(sides).is_none() => {
                format!("the domain has {count} blocks, for which a Schur complement would be too large")
            }
            (Method::Auto, count) => format!("the domain has {count} blocks"),
            _ => "it was asked for".into(),
        };
        match &self.algorithm {
            Algorithm::Direct(_) | Algorithm::Pencils(_) => {
                let method = DirectSolver::method(self.blocks.global_blocks()[0].grid(), &self.of_box(sides));
                format!("{method}; chosen since {reason}")
            }
            Algorithm::Multigrid(multigrid) => {
                let direct =
                    self.interfaces(sides).map(|it| Schur::describe(&it) + "; for implicit diffusion, ");
                direct.unwrap_or_default() + &multigrid.describe(sides, &reason)
            }
        }
    }

    /// About how much memory it takes for `shifted` problems with each of these sides, and for a `poisson` problem.
    #[doc(hidden)]
    pub fn bytes(&self, shifted: &[&[Conditions]], poisson: &[Conditions]) -> usize {
        let problems = &[shifted, &[poisson]].concat();
        match &self.algorithm {
            Algorithm::Direct(_) => DirectSolver::bytes(&self.blocks[0], problems.len()),
            Algorithm::Pencils(solver) => solver.bytes(problems.len()),
            Algorithm::Multigrid(multigrid) => match self.interfaces(poisson) {
                Some(interfaces) => multigrid.bytes(shifted) + Schur::bytes(&self.blocks, &interfaces),
                None => multigrid.bytes(problems),
            },
        }
    }

    /// Sets up the solves of fields on the faces normal to `staggered`, or else at cells, with a shift or without.
    #[doc(hidden)]
    pub fn prepare(
        &mut self,
        staggered: Option<usize>,
        sides: &[Conditions],
        is_shifted: bool,
    ) -> Result<()> {
        self.check(sides)?;
        if self.schur(staggered, sides, is_shifted)?.is_some() {
            return Ok(());
        }
        let of_box = self.of_box(sides);
        match &mut self.algorithm {
            Algorithm::Pencils(solver) => solver.prepare(staggered, &of_box),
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
        self.solve_for(items, field, sides, &Helmholtz::new(shift, scale), floor)
    }

    /// The same for an equation that may be confined to windows, or lack some axes if the solver is not iterative.
    #[doc(hidden)]
    pub fn solve_for<T>(
        &mut self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        sides: &[Conditions],
        equation: &Helmholtz,
        floor: f64,
    ) -> Result<usize> {
        let (staggered, &Helmholtz { shift, scale, axes, .. }) =
            (self.blocks.check(items, &field)?, equation);
        self.check(sides).and(check_shift(shift)).and(field(&mut items[0]).check_solvable())?;
        if self.is_iterative() && axes != [true; 3] {
            return Err(Error::Invalid("multigrid inverts only the whole Laplacian".into()));
        }
        if let Some(schur) = self.schur(staggered, sides, shift > 0.0)? {
            return schur.solve(items, field, scale).map(|()| 0);
        }
        let of_box = self.of_box(sides);
        match &mut self.algorithm {
            Algorithm::Pencils(solver) => solver.solve(field(&mut items[0]), &of_box, equation).map(|()| 0),
            Algorithm::Direct(solver) => {
                solver.solve_for(field(&mut items[0]), &sides[0], equation).map(|()| 0)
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
