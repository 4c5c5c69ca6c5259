//! A scalar that the flow carries, advanced by the same stages as the velocity.

use halocline_bodies::{Bodies, Gains};
use halocline_driver::{Error, Result};
use halocline_flow::case;
use halocline_flow::case::{Case, ScalarSide};
use halocline_flow::clock::Change;
use halocline_flow::closure::Closure;
use halocline_flow::conditions::BoundaryConditions;
use halocline_flow::driving::{Sampler, initial_key};
use halocline_flow::kernels::statistics::measure_scalar;
use halocline_runtime::generated::Argument;
use halocline_runtime::integrator::Stage;
use halocline_runtime::{Blocks, Cells, Condition, Faces};
use halocline_solvers::Solver;
use halocline_workbench::number::format_number;

use crate::diffusion::Diffusion;
use crate::fields::BlockFields;
use crate::immersed::{ImmersedMethod, ScalarEquation};
use crate::integrator::{Coefficients, Restart};
use crate::kernels::diagnostics::measure_scalar_change;
use crate::kernels::diffusion::split_diffusivity;
use crate::kernels::integrator::restart_scalar;
use crate::kernels::scalars::buoyancy;
use crate::kernels::sharp::fluid_scalar;
use crate::registers::Registers;
use crate::stability::SUSPECT_GROWTH;
use crate::terms::{Fused, Inputs, Terms};

/// A scalar that grows by this factor in steps beyond the stable limit has blown up.
const FATAL_GROWTH: f64 = 1e3;

pub struct Scalar {
    pub declared: case::Scalar,
    blocks: Blocks,
    /// For each block.
    pub values: Vec<Cells>,
    /// The explicit tendency of the previous stage.
    pub old: Vec<Cells>,
    /// Its place in the case.
    number: usize,
    kernel: Fused,
    /// For each block, if the integrator needs them.
    registers: Vec<Registers<Cells>>,
    /// The diffusivity that goes with the second-order Laplacian.
    pub(crate) second_order_diffusivity: f64,
    pub bcs: BoundaryConditions,
    /// Its largest magnitude after the last step.
    peak: f64,
    /// The factor by which `peak` has grown over successive suspect steps, if the last step was suspect.
    pub suspect_growth: Option<f64>,
    /// Its change in the last stage, if the limit on the step asked for it.
    pub change: Option<Change>,
}

impl Scalar {
    /// The index of the scalar with this name.
    pub fn find(scalars: &[Self], name: &str) -> Option<usize> {
        scalars.iter().position(|scalar| scalar.declared.name == name)
    }

    /// How many values a cell takes for each scalar.
    pub const FIELDS: usize = 2;

    pub fn bcs(declared: &case::Scalar, blocks: &Blocks) -> Result<BoundaryConditions> {
        let condition = |side: &ScalarSide| match side {
            ScalarSide::Value(_) => Some(Condition::Dirichlet),
            ScalarSide::Gradient(gradient) => {
                (gradient.as_constant() != Some(0.0)).then_some(Condition::Neumann)
            }
        };
        BoundaryConditions::new(blocks, None, |side| condition(&declared.sides[side]))
    }

    pub fn new(
        case: &Case,
        number: usize,
        blocks: &Blocks,
        kernel: Fused,
        restarts: &[Stage],
        solver: &mut Solver,
    ) -> Result<Self> {
        let fields = || blocks.iter().map(|block| block.cells()).collect::<std::result::Result<_, _>>();
        let registers =
            blocks.iter().filter_map(|block| Registers::new(restarts, || block.cells()).transpose());
        let declared = &case.scalars[number];
        let mut scalar = Self {
            declared: declared.clone(),
            blocks: blocks.clone(),
            values: fields()?,
            old: fields()?,
            number,
            kernel,
            registers: registers.collect::<Result<_>>()?,
            second_order_diffusivity: if case.scheme.is_fourth_order { 0.0 } else { declared.diffusivity },
            bcs: Self::bcs(declared, blocks)?
                .closed_by(Closure::Quartic, |side| case.has_polynomial_ghosts(side)),
            peak: 0.0,
            suspect_growth: None,
            change: None,
        };
        if case.scheme.diffusion == case::Diffusion::Implicit && declared.diffusivity > 0.0 {
            scalar.bcs.prepare(solver, true)?;
        }
        let mut sampler = Sampler::at(0.0);
        for values in &mut scalar.values {
            sampler.fill(values, &declared.initial)?;
        }
        sampler.finish(|| initial_key(declared), blocks.domain().dims())?;
        scalar.sample_sides(0.0, true)?;
        Ok(scalar)
    }

    /// Samples the boundary values at `time`: on `all` sides, or on those where they vary in time.
    pub fn sample_sides(&mut self, time: f64, all: bool) -> Result<()> {
        let sides = self.bcs.each.iter_mut().map(|bc| (self.declared.sides[bc.place.whole].expression(), bc));
        for (expression, bc) in sides.filter(|(expression, _)| all || expression.varies_in_time()) {
            let mut sampler = Sampler::at(time);
            bc.sample(expression, 1.0, &mut sampler)?;
            let key = || format!("scalar.{}.boundary.{}", self.declared.name, bc.place.name);
            sampler.finish(key, self.blocks.domain().dims())?;
        }
        Ok(())
    }

    /// Adds its buoyancy in one block to the explicit terms of a stage.
    pub fn add_buoyancy(
        &self,
        index: usize,
        tendency: &mut Faces,
        next: &mut Faces,
        gamma: f64,
    ) -> Result<()> {
        let case::Scalar { buoyancy: coefficient, reference, .. } = self.declared;
        if coefficient != [0.0; 3] {
            let parameters = buoyancy::Parameters { coefficient, reference, gamma };
            buoyancy(&self.blocks[index], &self.values[index], tendency, next, parameters)?;
        }
        Ok(())
    }

    /// Takes the explicit part of a stage in the velocity of `parts`, whose `phi` is left with the earlier values.
    pub(super) fn predict(
        &mut self,
        parts: &mut [BlockFields],
        terms: &Terms,
        restarts: &[Stage],
        stage: Coefficients,
        diffusion: Diffusion,
        dt: f64,
    ) -> Result<()> {
        let Coefficients { gamma, zeta, start: time, restart, .. } = stage;
        let Diffusion { explicit, implicit, alphas: [at_start, alpha], .. } = diffusion;
        let kernel = (Some(self.number), &self.kernel);
        for (index, BlockFields { block, u, phi: next, .. }) in parts.iter_mut().enumerate() {
            let (inputs, c, old) =
                (Inputs { block, index, u, time }, &self.values[index], &mut self.old[index]);
            let own = [inputs.u.into(), c.into(), (&mut *old).into(), (&mut *next).into()];
            let numbers = [explicit, implicit, gamma, zeta, alpha].map(Argument::from);
            terms.launch_stage(kernel, own.into_iter().chain(numbers), inputs, |_| c)?;
        }
        self.bcs.fill_for_diffusion(&mut self.values, |values| values)?;
        for (index, BlockFields { block, u, phi: next, .. }) in parts.iter_mut().enumerate() {
            let (c, old) = (&self.values[index], &mut self.old[index]);
            terms.add_others(kernel, [old, next], gamma, Inputs { block, index, u, time }, |_| c)?;
            diffusion
                .split(gamma)
                .iter()
                .try_for_each(|&(kappa, weight)| split_diffusivity(block, c, old, next, kappa, weight))?;
            if let Some((Restart { index: n, .. }, registers)) = restart.zip(self.registers.get_mut(index)) {
                let [of_kept, _, keep_kept, keep_new] = restarts[n].weights;
                let parameters = restart_scalar::Parameters {
                    alpha_kappa: at_start * implicit,
                    of_kept: of_kept * dt,
                    keep_kept,
                    keep_new,
                };
                restart_scalar(
                    block,
                    c,
                    if n == 0 { c } else { &registers.start },
                    old,
                    &mut registers.kept,
                    next,
                    parameters,
                )?;
                registers.add_stored(
                    block,
                    &restarts[n],
                    dt,
                    std::slice::from_mut(next),
                    std::slice::from_ref,
                )?;
            }
            std::mem::swap(&mut self.values[index], next);
            self.registers
                .get_mut(index)
                .into_iter()
                .for_each(|registers| registers.pass_start(restart, next));
        }
        Ok(())
    }

    /// Takes the implicit part of that stage, once the bodies stand at its end. `gains` are those of the velocity. With
    /// `is_watched`, it also measures the change, scaled to the step.
    pub(super) fn diffuse(
        &mut self,
        (fields, solver): (&[BlockFields], &mut Solver),
        (immersed, bodies): (&mut dyn ImmersedMethod, &mut Bodies),
        (stage, gains): (Coefficients, &Gains),
        diffusion: Diffusion,
        is_watched: bool,
    ) -> Result<()> {
        self.sample_sides(stage.end, false)?;
        let (
            Self { declared, values, old, number, bcs, .. },
            Diffusion { treatment, beta_nu_dt, explicit, implicit, alphas, .. },
        ) = (&mut *self, diffusion);
        let equation = ScalarEquation {
            number: *number,
            name: &declared.name,
            values,
            tendencies: old,
            fields,
            bcs,
            solver,
            gains: Gains { beta_nu_dt, viscosity: declared.diffusivity, ..*gains },
            treatment,
            explicit: [explicit, stage.gamma * explicit + alphas[1] * implicit],
        };
        immersed.diffuse_scalar(bodies, equation)?;
        let change = is_watched.then(|| self.change_from(fields, gains.dt / stage.stage_dt())).transpose()?;
        self.change =
            change.map(|it| Change { error: it.error.max(bodies.unsettled_scalar(self.number)), ..it });
        self.fill_ghosts()
    }

    /// `scale` × the largest change from the previous values, which are in the `phi` of `parts`, together
    /// with the scalar's range.
    fn change_from(&self, parts: &[BlockFields], scale: f64) -> Result<Change> {
        let mut most = [0.0, f64::NEG_INFINITY, f64::NEG_INFINITY];
        for (part, values) in parts.iter().zip(&self.values) {
            let measure_scalar_change::Output { change, least, greatest } =
                measure_scalar_change(&part.block, values, &part.phi)?;
            most = [most[0].max(change), most[1].max(-least), most[2].max(greatest)];
        }
        let [change, below, above] = self.blocks.ranks().maxima(most);
        let noise = 1e4 * self.blocks[0].precision().epsilon() * below.abs().max(above.abs());
        Ok(Change { error: scale * change, size: (above + below).max(noise) })
    }

    pub fn fill_ghosts(&mut self) -> Result<()> {
        self.bcs.fill(&mut self.values, |values| values)
    }

    /// Its mean, least and greatest value in the cells that the equations hold in.
    pub(crate) fn measure(&self, immersed: &dyn ImmersedMethod) -> Result<[f64; 3]> {
        let (mut sums, mut extremes) = ([0.0; 2], [f64::NEG_INFINITY; 2]);
        for (index, (block, values)) in self.blocks.iter().zip(&self.values).enumerate() {
            let [total, volume, least, greatest] = match immersed.owner(index) {
                Some(owner) => {
                    fluid_scalar(block, values, owner).map(|it| [it.total, it.volume, it.least, it.greatest])
                }
                None => measure_scalar(block, values).map(|it| [it.total, 0.0, it.least, it.greatest]),
            }?;
            (sums, extremes) =
                ([sums[0] + total, sums[1] + volume], [extremes[0].max(-least), extremes[1].max(greatest)]);
        }
        let ([total, fluid], [below, greatest]) =
            (self.blocks.ranks().sums(sums), self.blocks.ranks().maxima(extremes));
        Ok([total / if fluid > 0.0 { fluid } else { self.blocks.domain().volume() }, -below, greatest])
    }

    /// A passive scalar can blow up without the velocity showing it. `is_past_limit` says whether
    /// the step was longer than is stable.
    pub(crate) fn check(
        &mut self,
        immersed: &dyn ImmersedMethod,
        step: u64,
        time: f64,
        is_past_limit: bool,
    ) -> Result<()> {
        let [mean, least, greatest] = self.measure(immersed)?;
        let peak = least.abs().max(greatest.abs());
        let growth = peak / std::mem::replace(&mut self.peak, peak);
        let is_suspect = is_past_limit && growth.is_finite() && growth > SUSPECT_GROWTH;
        self.suspect_growth = is_suspect.then(|| growth * self.suspect_growth.unwrap_or(1.0));
        if mean.is_finite() && self.suspect_growth.is_none_or(|growth| growth < FATAL_GROWTH) {
            return Ok(());
        }
        Err(Error::Stopped(format!(
            "the scalar {} blew up at step {step}, t = {}; try a shorter step",
            self.declared.name,
            format_number(time)
        )))
    }
}
