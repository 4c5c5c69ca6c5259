//! The case's `[[term]]`s: their outputs, and their share of a stage.

use halocline_driver::{Error, Result};
use halocline_flow::case::{Case, Side, Term};
use halocline_flow::conditions::BoundaryConditions;
use halocline_runtime::generated::{Argument, Type, launch};
use halocline_runtime::{self as runtime, Block, Blocks, Cells, Condition, Faces, Kernel};
use halocline_workbench::number::format_number;

use crate::kernels::fourth_order::diffusion4;

/// A stage kernel, and the terms that have been fused into it.
#[derive(Clone)]
pub struct Fused {
    pub kernel: &'static Kernel,
    pub terms: Vec<runtime::Term>,
}

/// A term on this rank's blocks.
struct Applied {
    term: Term,
    acts_on_momentum: bool,
    /// For each block, each output.
    outputs: Vec<Vec<Cells>>,
}

pub struct Terms {
    /// Those of the case, and then fourth-order diffusion.
    each: Vec<Applied>,
    /// An output is zero on a wall, and has no gradient at any other side.
    bcs: BoundaryConditions,
    /// The Courant number that the terms add to a unit step.
    pub rate: f64,
}

/// What the terms of one stage kernel read, on one block.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub block: &'a Block,
    pub index: usize,
    pub u: &'a Faces,
    pub time: f64,
}

/// The case's terms, each with whether it acts on the momentum.
pub fn all(case: &Case) -> Vec<(Term, bool)> {
    let diffusion =
        |diffusivity, scalars| Term { declared: diffusion4(), parameters: vec![diffusivity], scalars };
    let of_scalars =
        case.scalars.iter().enumerate().map(|(n, scalar)| (diffusion(scalar.diffusivity, vec![n]), false));
    let diffusions = [(diffusion(case.fluid.viscosity, Vec::new()), true)].into_iter().chain(of_scalars);
    let own = case.terms.iter().map(|term| (term.clone(), term.declared.0.on_faces.is_some()));
    own.chain(diffusions.filter(|(term, _)| case.scheme.is_fourth_order && term.parameters[0] > 0.0))
        .collect()
}

impl Applied {
    /// Its fields, its numbers and the time.
    fn arguments<'a>(&self, inputs: Inputs<'a>, c: &'a Cells) -> Vec<Argument<'a>> {
        let fields = self.term.declared.0.inputs.iter().filter(|input| input.ty.is_field());
        let fields = fields.map(|input| if input.ty == Type::Faces { inputs.u.into() } else { c.into() });
        fields.chain(self.term.parameters.iter().chain([&inputs.time]).map(|&number| number.into())).collect()
    }

    /// What it adds to the arguments of a stage kernel.
    fn in_stage<'a>(&'a self, inputs: Inputs<'a>, c: &'a Cells) -> impl Iterator<Item = Argument<'a>> {
        self.arguments(inputs, c).into_iter().chain(self.outputs[inputs.index].iter().map(Argument::from))
    }
}

impl Terms {
    pub fn new(case: &Case, blocks: &Blocks) -> Result<Self> {
        let applied = |(term, acts_on_momentum): (Term, bool)| {
            let of_block = |block: &Block| term.declared.0.outputs.iter().map(|_| block.cells()).collect();
            Ok(Applied {
                outputs: blocks.iter().map(of_block).collect::<runtime::Result<_>>()?,
                term,
                acts_on_momentum,
            })
        };
        let has_outputs = case.terms.iter().any(|term| !term.declared.0.outputs.is_empty());
        let at_wall = |side: usize| {
            (has_outputs && matches!(case.sides[side], Side::Wall { .. })).then_some(Condition::Dirichlet)
        };
        let each = all(case).into_iter().map(applied).collect::<Result<_>>()?;
        Ok(Self { each, bcs: BoundaryConditions::new(blocks, None, at_wall)?, rate: 0.0 })
    }

    pub fn output(&self, block: usize, term: usize, output: usize) -> &Cells {
        &self.each[term].outputs[block][output]
    }

    /// Computes the outputs and the rate. `fields` gives, for a block, its inputs and a scalar, or any field for no scalar.
    pub fn update<'a>(
        &mut self,
        blocks: &Blocks,
        fields: impl Fn(usize, Option<usize>) -> (Inputs<'a>, &'a Cells),
    ) -> Result<()> {
        self.rate = 0.0;
        for applied in &mut self.each {
            let (Some(kernel), mut rate) = (applied.term.declared.0.output, 0.0_f64) else { continue };
            for index in 0..blocks.len() {
                let (inputs, c) = fields(index, applied.term.scalars.first().copied());
                let mut arguments = applied.arguments(inputs, c);
                arguments.extend(applied.outputs[index].iter_mut().map(Argument::from));
                let own = launch(inputs.block, kernel, &arguments)?[0];
                rate = rate.max(if own.is_nan() { f64::INFINITY } else { own });
            }
            let [rate] = blocks.ranks().maxima([rate]);
            if rate.is_infinite() {
                let (name, time) = (applied.term.declared.0.name, format_number(fields(0, None).0.time));
                return Err(Error::Stopped(format!(
                    "the term {name} has a stable step of zero or NaN at t = {time}"
                )));
            }
            self.rate += rate;
            (0..applied.outputs[0].len())
                .try_for_each(|n| self.bcs.fill(&mut applied.outputs, |outputs| &mut outputs[n]))?;
        }
        Ok(())
    }

    /// The terms that act on a `scalar`, or else on the momentum. For each of those that are fused into the `stage` in turn, and
    /// then for the others, it gives the term and, for the others, its own kernel.
    fn acting(&self, scalar: Option<usize>, stage: &Fused) -> Vec<(&Applied, Option<&'static Kernel>)> {
        let mut acting = Vec::from_iter(self.each.iter().filter_map(|it| {
            match scalar {
                None => it.acts_on_momentum.then_some((it, it.term.declared.0.on_faces)),
                Some(scalar) => it
                    .term
                    .declared
                    .0
                    .at_cells
                    .filter(|_| it.term.scalars.contains(&scalar))
                    .map(|own| (it, Some(own))),
            }
        }));
        for (n, term) in stage.terms.iter().enumerate() {
            let place = n + acting[n..]
                .iter()
                .position(|it| it.0.term.declared == *term)
                .expect("a stage is chosen by the case's terms");
            acting[n..=place].rotate_right(1);
            acting[n].1 = None;
        }
        acting
    }

    /// Launches a `stage` kernel with its `own` arguments, and with those of the terms that are fused into it. `c` finds the
    /// scalar of a term, given the first that the case names for it.
    pub fn launch_stage<'a: 'o, 'o>(
        &'a self,
        (scalar, stage): (Option<usize>, &Fused),
        own: impl IntoIterator<Item = Argument<'o>>,
        inputs: Inputs<'a>,
        c: impl Fn(Option<usize>) -> &'a Cells,
    ) -> Result<()> {
        let mut arguments = arrayvec::ArrayVec::<_, 64>::from_iter(own);
        for (applied, _) in self.acting(scalar, stage).into_iter().take(stage.terms.len()) {
            applied
                .in_stage(inputs, c(applied.term.scalars.first().copied()))
                .for_each(|it| arguments.push(it));
        }
        Ok(launch(inputs.block, stage.kernel, &arguments).map(drop)?)
    }

    /// Adds the terms that are not fused into the `stage` to its `old` and its `next`.
    pub fn add_others<'a, F>(
        &self,
        (scalar, stage): (Option<usize>, &Fused),
        [old, next]: [&mut F; 2],
        gamma: f64,
        inputs: Inputs<'a>,
        c: impl Fn(Option<usize>) -> &'a Cells,
    ) -> Result<()>
    where
        for<'f> Argument<'f>: From<&'f mut F> + From<f64>,
    {
        for (applied, kernel) in self.acting(scalar, stage) {
            let Some(kernel) = kernel else { continue };
            let own = [Argument::from(&mut *old), Argument::from(&mut *next), gamma.into()];
            let arguments = Vec::from_iter(
                own.into_iter().chain(applied.in_stage(inputs, c(applied.term.scalars.first().copied()))),
            );
            launch(inputs.block, kernel, &arguments)?;
        }
        Ok(())
    }
}
