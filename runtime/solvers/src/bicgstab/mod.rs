//! The stabilised biconjugate gradients of van der Vorst (1992), preconditioned from the right and matrix-free.

pub mod kernels;

use halocline_runtime::{Accumulator, Array, Block, Blocks, Cells, Error, Profiles};
use kernels::{dot_products, take_step, turn_search};

use crate::cells::{add_cells, clear_cells, copy_cells};
use crate::step_length::{LONGEST_STEP, StepLength};

type Result<T, E = Error> = std::result::Result<T, E>;

/// The places of the dot products: v · shadow or t · r; t · t; r · shadow; and r · r.
const ACROSS: usize = 0;
const OWN: usize = 1;
const RHO: usize = 2;
const SQUARE: usize = 3;

/// A linear system A x = b, with a preconditioner M ≈ A. A vector is one field for each block.
pub trait System {
    /// How applying the system can fail.
    type Error: From<Error>;

    /// The blocks, each with a window on the cells of `extent`.
    fn blocks(&self, extent: Extent) -> &[Block];

    /// `image` = A `f` in the cells of `extent`. It may overwrite the ghosts of `f`.
    fn apply(&mut self, f: &mut [Cells], image: &mut [Cells], extent: Extent) -> Result<(), Self::Error>;

    /// `correction` = M⁻¹ `residual`, which must be linear in `residual`. The residual counts as zero outside the first
    /// of the `extents`, and the correction is wanted as far as A reads it in the second. `spare` is scratch space.
    fn precondition(
        &mut self,
        residual: &[Cells],
        correction: &mut [Cells],
        spare: &mut [Cells],
        extents: [Extent; 2],
    ) -> Result<(), Self::Error>;
}

/// Some of the cells of each block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// All.
    Whole,
    /// A box that holds every row in which A and M differ.
    Window,
}

/// How much the preconditioner has in common with the system.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// M ≈ A.
    Approximate,
    /// M = A in all but a few rows, to the tolerance of an inner iteration. The solve starts with one step x += M⁻¹ r,
    /// which leaves a residual in those rows alone.
    MostRows,
    /// M = A to round-off outside the window. After the same first step, the iteration stays in the window. It finds a
    /// source s there, and ends with x += M⁻¹ s.
    OutsideWindow,
    /// Both are the identity outside the window, and x is found only within it.
    IdentityOutside,
}

/// How a solve ended.
pub enum Outcome {
    /// It converged in this many iterations, each of which applies the system and its preconditioner twice.
    Converged(f64),
    /// It reached the limit on iterations, with this ratio |r| / |r₀| of the last residual to the first.
    Stalled(f64),
    /// A step could not be taken, even after a restart. The number is |r| / |r₀|.
    BrokeDown(f64),
}

/// When to stop.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The ratio |r| / |r₀| to reach.
    pub tolerance: f64,
    /// A residual whose root mean square is below this is round-off.
    pub floor: f64,
    /// After this many iterations the solve has stalled.
    pub max_iterations: usize,
}

/// The vectors of the method.
pub struct BiCgStab {
    blocks: Blocks,
    /// The initial guess x₀ before a solve, and the solution after it.
    pub solution: Vec<Cells>,
    /// b - A x. The caller sets it for x₀ before a solve.
    pub residual: Vec<Cells>,
    shadow: Vec<Cells>,
    search: Vec<Cells>,
    /// The preconditioned search direction or residual, along which the next step goes.
    pub correction: Vec<Cells>,
    /// A times each of the two corrections of an iteration: v and t in van der Vorst's paper.
    pub images: [Vec<Cells>; 2],
    /// The sum of the steps before preconditioning: see [`Likeness::OutsideWindow`].
    source: Vec<Cells>,
    accumulator: Accumulator,
    /// The latest dot products, along y.
    products: Array,
    /// The length of the next step, for each block.
    steps: Vec<Profiles>,
}

/// Copies one vector into another, without the ghosts.
pub fn copy(blocks: &[Block], to: &mut [Cells], from: &[Cells]) -> Result<()> {
    blocks.iter().zip(to).zip(from).try_for_each(|((block, to), from)| copy_cells(block, to, from))
}

/// Zeroes a vector, but not its ghosts.
pub fn clear(blocks: &[Block], vector: &mut [Cells]) -> Result<()> {
    blocks.iter().zip(vector).try_for_each(|(block, field)| clear_cells(block, field))
}

/// Adds one vector to another.
pub fn add(blocks: &[Block], to: &mut [Cells], from: &[Cells]) -> Result<()> {
    blocks.iter().zip(to).zip(from).try_for_each(|((block, to), from)| add_cells(block, to, from))
}

impl BiCgStab {
    /// The fields that it allocates for each block.
    pub const FIELDS: usize = 8;

    /// Allocates the vectors.
    pub fn new(blocks: &Blocks) -> Result<Self> {
        let vector = || blocks.iter().map(Block::cells).collect::<Result<Vec<_>>>();
        Ok(Self {
            blocks: blocks.clone(),
            solution: vector()?,
            residual: vector()?,
            shadow: vector()?,
            search: vector()?,
            correction: vector()?,
            images: [vector()?, vector()?],
            source: vector()?,
            accumulator: Accumulator::new(blocks[0].device(), blocks[0].precision()),
            products: blocks[0].array([1, SQUARE + 1, 1])?,
            steps: blocks.iter().map(|block| block.profiles(|_, _| 0.0)).collect::<Result<_>>()?,
        })
    }

    /// Relabels the vectors as fields on the faces normal to `staggered`, or else at cells.
    pub fn relocate(&mut self, staggered: Option<usize>) {
        let Self { solution, residual, shadow, search, correction, images: [first, second], source, .. } =
            self;
        [solution, residual, shadow, search, correction, first, second, source]
            .into_iter()
            .flatten()
            .for_each(|field| field.relocate(staggered));
    }

    /// Finds f · g and f · f for the two vectors that `pick` gives, and keeps them from the place `first` on.
    fn multiply(&mut self, blocks: &[Block], first: usize, pick: fn(&Self) -> [&[Cells]; 2]) -> Result<()> {
        let [f, g] = pick(self);
        for ((block, f), g) in blocks.iter().zip(f).zip(g) {
            dot_products(&block.accumulating(&self.accumulator), f, g)?;
        }
        self.accumulator.store(self.products.view_mut().slice(1, first..first + 2))
    }

    /// Waits for the dot products.
    fn read_products(&self) -> Result<[f64; 4]> {
        let mut products = [0.0; 4];
        self.products.view().for_each(|[_, place, _], product| products[place] = product).map(|()| products)
    }

    /// x += λ correction, and r -= λ `images[image]`, where λ is the quotient of the dot products at two places.
    /// Gives all dot products, with those of the new r.
    fn step(
        &mut self,
        blocks: &[Block],
        image: usize,
        [numerator, denominator]: [usize; 2],
    ) -> Result<[f64; 4]> {
        let Self { solution, residual, shadow, correction, images, accumulator, products, steps, .. } = self;
        let [numerator, denominator, norm] =
            [numerator, denominator, SQUARE].map(|place| products.view().slice(1, place..place + 1));
        let length = StepLength { numerator, denominator, norm, threshold: 0.0, sign: 1.0 };
        for (n, (block, step)) in blocks.iter().zip(steps).enumerate() {
            length.set(block, step)?;
            let (block, image) = (block.accumulating(accumulator), &images[image][n]);
            take_step(&block, &mut solution[n], &mut residual[n], &correction[n], image, &shadow[n], step)?;
        }
        accumulator.store(products.view_mut().slice(1, RHO..SQUARE + 1))?;
        self.read_products()
    }

    /// correction = M⁻¹ p for the search direction p, or else M⁻¹ r. Then stores A correction in the matching image.
    /// Where the iteration is for a source, the correction then becomes p or r itself.
    fn correct<S: System>(
        &mut self,
        system: &mut S,
        is_search: bool,
        likeness: Likeness,
    ) -> Result<(), S::Error> {
        let Self { residual, search, correction, images, .. } = self;
        let (direction, extent) = (if is_search { search } else { residual }, likeness.extent());
        let image = &mut images[usize::from(!is_search)];
        system.precondition(direction, correction, image, [extent; 2])?;
        system.apply(correction, image, extent)?;
        if likeness == Likeness::OutsideWindow {
            copy(system.blocks(extent), correction, direction)?;
        }
        Ok(())
    }

    /// Iterates from `solution` and `residual` until `goal` is met.
    pub fn solve<S: System>(
        &mut self,
        system: &mut S,
        goal: Goal,
        likeness: Likeness,
    ) -> Result<Outcome, S::Error> {
        let floor = goal.floor.powi(2) * self.blocks.domain().cell_count() as f64;
        let given = if likeness == Likeness::IdentityOutside { Extent::Window } else { Extent::Whole };
        self.multiply(system.blocks(given), RHO, |it| [&it.residual; 2].map(Vec::as_slice))?;
        let first = self.read_products()?[SQUARE];
        if first.is_infinite() {
            return Ok(Outcome::BrokeDown(first));
        }
        // A residual that is not a number comes from a run that has blown up, which the caller detects and reports.
        if first <= floor || first.is_nan() {
            return Ok(Outcome::Converged(0.0));
        }
        let mut progress = Progress { first, square: first, iterations: 0.0 };
        let is_for_source = likeness == Likeness::OutsideWindow;
        if likeness != Likeness::Approximate {
            let Self { solution, residual, correction, images: [_, image], .. } = self;
            system.precondition(residual, correction, image, [given; 2])?;
            system.apply(correction, image, likeness.extent())?;
            if is_for_source {
                add(system.blocks(given), solution, correction)?;
                // The iteration builds the source in `solution`, so the solution waits in `source`. The next step adds to
                // stale values there, which are cleared below.
                std::mem::swap(solution, &mut self.source);
            }
            let square = self.step(system.blocks(likeness.extent()), 1, [SQUARE; 2])?[SQUARE];
            progress = Progress { first: first.max(square), square, iterations: 0.5 };
        }
        let target = floor.max(goal.tolerance.powi(2) * progress.first);
        if !is_for_source {
            return self.iterate(system, likeness, progress, target, goal.max_iterations);
        }
        let needs_iterating = progress.square > target;
        let outcome = clear(system.blocks(Extent::Window), &mut self.solution)
            .map_err(S::Error::from)
            .and_then(|()| self.iterate(system, likeness, progress, target, goal.max_iterations));
        let Self { solution, source, correction, images: [spare, _], .. } = self;
        std::mem::swap(solution, source);
        if needs_iterating && outcome.is_ok() {
            system.precondition(source, correction, spare, [Extent::Window, Extent::Whole])?;
            add(system.blocks(Extent::Whole), solution, correction)?;
        }
        outcome
    }

    /// Iterates until r · r is at most `target`.
    fn iterate<S: System>(
        &mut self,
        system: &mut S,
        likeness: Likeness,
        Progress { first, mut square, mut iterations }: Progress,
        target: f64,
        max_iterations: usize,
    ) -> Result<Outcome, S::Error> {
        let (mut rho, mut is_fresh, extent) = (square, true, likeness.extent());
        while square > target {
            if iterations >= max_iterations as f64 {
                return Ok(Outcome::Stalled((square / first).sqrt()));
            }
            if is_fresh {
                copy(system.blocks(extent), &mut self.shadow, &self.residual)?;
                copy(system.blocks(extent), &mut self.search, &self.residual)?;
                rho = square;
            }
            self.correct(system, true, likeness)?;
            self.multiply(system.blocks(extent), ACROSS, |it| [&it.images[0], &it.shadow])?;
            let products =
                self.step(system.blocks(extent), 0, [if is_fresh { SQUARE } else { RHO }, ACROSS])?;
            let alpha = rho / products[ACROSS];
            iterations += 0.5;
            if !alpha.is_normal() || alpha.abs() >= LONGEST_STEP {
                if std::mem::replace(&mut is_fresh, true) {
                    return Ok(Outcome::BrokeDown((square / first).sqrt()));
                }
                continue;
            }
            square = products[SQUARE];
            if square <= target {
                break;
            }
            self.correct(system, false, likeness)?;
            let blocks = system.blocks(extent);
            self.multiply(blocks, ACROSS, |it| [&it.images[1], &it.residual])?;
            let (products, before) = (self.step(blocks, 1, [ACROSS, OWN])?, rho);
            let omega = products[ACROSS] / products[OWN];
            [rho, square] = [products[RHO], products[SQUARE]];
            iterations += 0.5;
            let beta = rho / before * alpha / omega;
            is_fresh = !beta.is_normal();
            for (n, block) in blocks.iter().enumerate().filter(|_| !is_fresh && square > target) {
                turn_search(block, &mut self.search[n], &self.residual[n], &self.images[0][n], beta, omega)?;
            }
        }
        Ok(if square.is_finite() { Outcome::Converged(iterations) } else { Outcome::BrokeDown(square) })
    }
}

/// r · r at the start and now, and the iterations so far.
#[derive(Clone, Copy)]
struct Progress {
    first: f64,
    square: f64,
    iterations: f64,
}

impl Likeness {
    /// The cells that the iteration works in.
    fn extent(self) -> Extent {
        if matches!(self, Self::Approximate | Self::MostRows) { Extent::Whole } else { Extent::Window }
    }
}
