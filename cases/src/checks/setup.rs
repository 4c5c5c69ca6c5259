//! What can be told of a case before it runs.

use std::f64::consts::TAU;

use halocline_bodies::Bodies;
use halocline_bodies::case::SharpMethod;
use halocline_driver::case::Step;
use halocline_driver::output::Check;
use halocline_flow::case::{Case, Diffusion, Side};
use halocline_flow::clock::{Clock, scattered};
use halocline_lattice::Units;
use halocline_workbench::number::format_number;

use super::gaps::Gaps;
use super::motion::{self, Jumps};
use super::resolution;

/// With a fixed step, the diffusion number ν Δt / h² up to which results hold: at bodies with few forcing iterations
/// or free motion under a sharp method, at other bodies, and on a block's average cells.
const MOST_DIFFUSION: [f64; 3] = [1.0, 5.0, 10.0];
/// The step that a warning offers has this share of that number, at which the error is that of the grid.
const SAFE: f64 = 0.4;
/// From this many forcing iterations on, the second of those holds.
const ENOUGH_ITERATIONS: usize = 3;
/// More steps than this are worth a warning where another method would take far fewer.
const MANY_STEPS: f64 = 1e5;
/// With this many steps in a period, a second-order scheme misses an amplitude by about 3 %.
const FEWEST_IN_PERIOD: f64 = 10.0;
/// At this multiple of its [phase step](Bodies::phase_step), feedback amplifies an oscillating load by about 20 %.
const PHASE_MARGIN: f64 = 2.5;

/// What is known before a run.
pub struct Prediction {
    /// Warnings that are no verdict of a check.
    pub warnings: Vec<String>,
    pub checks: Vec<Check>,
}

impl Prediction {
    /// All its warnings.
    pub fn all_warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().cloned().chain(self.checks.iter().filter_map(Check::warning))
    }
}

/// `units` are those of a lattice.
pub fn predict(case: &Case, bodies: &Bodies, clock: &Clock, units: Option<Units>) -> Prediction {
    let mut warnings = halocline_flow::case::warnings(case);
    match units {
        Some(units) => warnings.extend(units.warnings()),
        None => warnings.extend(stability(case, clock).into_iter().chain(many_steps(case, clock))),
    }
    warnings.extend(
        order_left(case).filter(|it| it.0 < 3).map(|it| format!("scheme.order = 4 leaves order {}", it.1)),
    );
    warnings.extend(open_container(case, bodies).into_iter().chain(rounding(case, clock)));
    warnings.extend(super::combinations::warnings(case, bodies));
    let end = case.time.end().unwrap_or(0.0);
    let times = || (0..=16).map(|n| scattered(n) * end);
    let speed = |index: usize| {
        let body = &bodies.each[index];
        let relative = |time: f64| {
            let (travel, turning) = body.speeds(time);
            (clock.limits.given_speed(time) - travel.norm()).abs().max(turning)
        };
        Some(times().map(relative).sum::<f64>() / times().count() as f64)
    };
    let mut gaps = Gaps::default();
    if !bodies.each.iter().any(|body| body.moves()) {
        gaps.sample(bodies, 1.0);
    }
    let checks = [
        diffusion_number(case, bodies),
        steps_in_period(case, bodies, clock, units),
        resolution::sizes(bodies),
        resolution::layers(case, bodies, speed),
        // With feedback, that depends on a speed which only the run can tell.
        resolution::thickness(case, bodies, speed, 0.0, clock).filter(|_| !bodies.has_feedback()),
        gaps.verdict(case, bodies),
        Jumps::foresee(bodies, end).verdict(bodies),
        motion::volume_change(bodies, case.time.end().unwrap_or(1.0), case.sides.iter().any(Side::is_open)),
        motion::overlap(case, bodies).filter(|_| clock.step == 0),
    ];
    Prediction { warnings, checks: checks.into_iter().flatten().collect() }
}

/// With `order = 4`: the order that is left if it is less, and that order with its causes.
pub fn order_left(case: &Case) -> Option<(usize, String)> {
    let losses = halocline_flow::case::losses(case);
    let least = losses.iter().map(|it| it.1).min()?;
    let causes = Vec::from_iter(losses.iter().map(|(cause, order)| format!("{order} with {cause}")));
    Some((least, format!("{least}: it is {}", causes.join("; "))))
}

/// A warning if a fixed step is too long for the terms, whose Courant number is `rate` × Δt.
pub fn step_of_terms(case: &Case, rate: f64) -> Option<String> {
    let Step::Fixed(dt) = case.time.step else { return None };
    let [real, imaginary] = case.scheme.integrator.table().reach();
    let stable = imaginary.max(real / 2.0) / rate;
    let [given, limit] = [dt, stable].map(format_number);
    (dt > stable).then(|| format!("dt = {given} is longer than the stable step of the terms, {limit}"))
}

fn stability(case: &Case, Clock { limits, .. }: &Clock) -> Option<String> {
    match (case.time.step, limits.stable_at_start()) {
        (Step::Fixed(dt), Some(stable)) if dt > stable => Some(format!(
            "dt = {} is longer than the stable step, {}",
            format_number(dt),
            format_number(stable)
        )),
        (Step::Cfl(cfl), _) if cfl > limits.courant_limit => {
            Some(format!("cfl = {cfl} is past the stable limit, {}", format_number(limits.courant_limit)))
        }
        _ => None,
    }
}

/// The verdict on a fixed step under implicit diffusion.
fn diffusion_number(case: &Case, bodies: &Bodies) -> Option<Check> {
    let (Step::Fixed(dt), Diffusion::Implicit | Diffusion::Auto, None) =
        (case.time.step, case.scheme.diffusion, case.scheme.lattice)
    else {
        return None;
    };
    let is_sensitive = match case.immersed.sharp {
        Some(_) => case.bodies.iter().any(|body| body.free.is_some()),
        None => case.immersed.iterations < ENOUGH_ITERATIONS,
    };
    let (viscosity, [at_bodies, average]) = (case.fluid.viscosity, [bodies.finest(), case.finest_average()]);
    let of_scalars = case
        .scalars
        .iter()
        .map(|it| (format!("of the scalar {}", it.name), it.diffusivity, average, MOST_DIFFUSION[2]));
    let at_bodies =
        ("at the bodies".into(), viscosity, at_bodies, MOST_DIFFUSION[usize::from(!is_sensitive)]);
    let all = [("of the fluid".into(), viscosity, average, MOST_DIFFUSION[2])].into_iter().chain(of_scalars);
    let all = all.chain((!case.bodies.is_empty()).then_some(at_bodies));
    let ((place, number, most), _) = super::worst(all.map(|(place, diffusivity, h, most)| {
        let number = diffusivity * dt / (h * h);
        ((place, number, most), Some(number / most))
    }))?;
    let found = format!("the diffusion number ν dt / h² {place} is {}", format_number(number));
    let safe = format_number(SAFE * dt * most / number);
    let advice = format!(
        "at which the solution rings and lags, and bodies leak; dt = {safe} is safe, and so is time.cfl"
    );
    Some(Check::at_most("diffusion number", number, most, found, &advice))
}

/// The verdict on steps that do not adapt to the drives and the springs.
fn steps_in_period(case: &Case, bodies: &Bodies, clock: &Clock, units: Option<Units>) -> Option<Check> {
    let period =
        Some(TAU / clock.limits.frequency()).filter(|it| it.is_finite() && !clock.limits.follows_drives)?;
    let dt = match (units, case.time.step) {
        (Some(units), _) => units.dt,
        (None, Step::Fixed(dt)) => dt,
        (None, Step::Cfl(cfl)) => clock.limits.first_step(bodies, cfl, f64::INFINITY),
    };
    let for_feedback = if bodies.has_feedback() { TAU / (PHASE_MARGIN * bodies.phase_step()) } else { 0.0 };
    let (steps, fewest) = (period / dt, FEWEST_IN_PERIOD.max(for_feedback));
    let [shown_period, shown_steps] = [period, steps].map(format_number);
    let found =
        format!("the shortest period of a drive or a spring, {shown_period}, takes {shown_steps} steps");
    let safe = format_number(SAFE * period / fewest);
    let advice =
        format!("which is too few to follow it; dt = {safe} is safe, and so is time.cfl with time.end");
    Some(Check::at_least("steps in a period", steps, fewest, found, &advice))
}

/// Hybrid nodes and Fadlun's interpolation never settle from stage to stage, so their steps do not grow.
fn many_steps(case: &Case, clock: &Clock) -> Option<String> {
    let is_bound =
        case.immersed.sharp.is_some_and(|sharp| sharp.method != SharpMethod::GhostCell || sharp.cuts_cells);
    let steps =
        case.time.end().filter(|_| is_bound && clock.is_adaptive())? / clock.limits.diffusion.accurate();
    (steps > MANY_STEPS).then(|| {
        format!(
            "this immersed.method needs steps of h²/ν, so this run takes {} of them; \"ghost-cell\" and \"direct\" take longer ones",
            format_number(steps)
        )
    })
}

fn open_container(case: &Case, bodies: &Bodies) -> Option<String> {
    let is_buoyant = case.scalars.iter().any(|scalar| scalar.buoyancy != [0.0; 3]);
    let mut containers = bodies.each.iter().filter(|body| body.is_container() && !bodies.is_sharp());
    let body = containers.find(|body| if body.feels_the_outside() { body.moves() } else { is_buoyant })?;
    Some(match body.feels_the_outside() {
        true => format!(
            "the container \"{}\" moves, and is open or deforms, so under direct forcing its load includes that of the fluid \
             around it; a sharp immersed.method leaves that out",
            body.name()
        ),
        false => {
            format!("the load on the container \"{}\" leaves out the buoyancy of its contents", body.name())
        }
    })
}

/// Whether the numbers of the case fit its precision.
fn rounding(case: &Case, Clock { limits, .. }: &Clock) -> Option<String> {
    let (epsilon, speed, h) =
        (case.scheme.precision.epsilon(), limits.given_speed(0.0), case.finest_uniform());
    if epsilon < 1e-10 || case.scheme.lattice.is_some() {
        return None;
    }
    let powers = [
        speed * speed,
        speed * speed / h,
        speed / (h * h),
        h.powi(case.domain.dims() as i32) * speed * speed,
    ];
    if speed > 0.0 && !powers.iter().all(|it| (1e-32..1e32).contains(it)) {
        return Some(format!(
            "a speed of {} on cells of {} is beyond the range of f32; use other units, or scheme.precision = \"f64\"",
            format_number(speed),
            format_number(h)
        ));
    }
    let [low, high] = limits.pressures(0.0)?;
    let viscous = case.fluid.viscosity * speed / h;
    let (level, range) =
        (low.abs().min(high.abs()), (high - low).max(case.fluid.density * (speed * speed + viscous)));
    (epsilon * level > 1e-4 * range && range > 0.0).then(|| {
        format!(
            "f32 rounds a pressure of {} to {}, beside differences of {}; give the sides gauge pressures, or use scheme.precision = \"f64\"",
            format_number(level),
            format_number(epsilon * level),
            format_number(range)
        )
    })
}
