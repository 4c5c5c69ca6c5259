//! What is measured of a state, and what is said of one that is unphysical.

use halocline_driver::Result;
use halocline_runtime::generated::{Argument, Role, launch};
use halocline_runtime::{Blocks, Field};
use halocline_workbench::number::{format_number, format_vector};

use crate::case::Settings;
use crate::state::{State, Storage, position};

#[derive(Clone, Default)]
pub struct Measures {
    /// The Courant number of a unit step.
    pub rate: f64,
    /// The columns of the history.
    pub diagnostics: Vec<f64>,
    /// For each field, the ν and the κ of its implicit part ν ∇² − κ ∇⁴.
    pub stiffness: Vec<[f64; 2]>,
    /// Whether all is finite, and positive where it must be.
    pub is_physical: bool,
}

/// What every kernel of the equation takes first.
pub fn arguments<'a>(settings: &Settings, fields: &'a [Storage], time: f64) -> Vec<Argument<'a>> {
    let numbers = settings.parameters.iter().chain([&time]).map(|&number| number.into());
    fields.iter().map(Storage::argument).chain(numbers).collect()
}

impl Measures {
    pub fn of(settings: &Settings, blocks: &Blocks, state: &State, time: f64) -> Result<Self> {
        let kernel = settings.kernels()[1].expect("every equation is measured");
        let each = blocks
            .iter()
            .zip(&state.parts)
            .map(|(block, part)| launch(block, kernel, &arguments(settings, part, time)));
        let totals = each.collect::<std::result::Result<Vec<_>, _>>()?;
        let (ranks, column) = (blocks.ranks(), |n: usize| totals.iter().map(move |totals| totals[n]));
        // Infinity survives a maximum, where a NaN may not.
        let greatest = |n, sign: f64| {
            let own = column(n)
                .map(|it| if it.is_nan() { f64::INFINITY } else { sign * it })
                .fold(f64::NEG_INFINITY, f64::max);
            sign * ranks.maxima([own])[0]
        };
        let (rate, stiffness, mut next) = (greatest(0, 1.0), vec![[0.0; 2]; settings.unknowns().len()], 2);
        let mut all =
            Self { rate, stiffness, is_physical: (rate + greatest(1, 1.0)).is_finite(), ..Self::default() };
        for &(role, name, is_vector) in settings.equation.0.measures {
            match (role, settings.unknowns().iter().position(|it| it.name == name)) {
                (Role::ImplicitDiffusion | Role::ImplicitHyperdiffusion, Some(field)) => {
                    let coefficient = greatest(next, 1.0).max(0.0);
                    all.stiffness[field][usize::from(role != Role::ImplicitDiffusion)] = coefficient;
                    all.is_physical &= coefficient.is_finite();
                }
                (Role::Positive, _) => {
                    all.is_physical &= *all.diagnostics.push_mut(greatest(next, -1.0)) > 0.0
                }
                _ => {
                    let columns = next..next + if is_vector { settings.dims } else { 1 };
                    all.diagnostics.extend(columns.map(|n| ranks.sums([column(n).sum()])[0]));
                }
            }
            next += if is_vector { 3 } else { 1 };
        }
        Ok(all)
    }
}

/// Computes the outputs of a state, without their ghosts.
pub fn compute_outputs(
    settings: &Settings,
    blocks: &Blocks,
    state: &State,
    time: f64,
    outputs: &mut State,
) -> Result<()> {
    let Some(kernel) = settings.kernels()[2] else { return Ok(()) };
    for ((block, part), outputs) in blocks.iter().zip(&state.parts).zip(&mut outputs.parts) {
        let mut arguments = arguments(settings, part, time);
        arguments.extend(outputs.iter_mut().map(Storage::argument_mut));
        launch(block, kernel, &arguments)?;
    }
    Ok(())
}

/// Says which field of an unphysical state is at fault, and where. The `outputs` must be those of the state.
pub fn describe_fault(
    settings: &Settings,
    blocks: &Blocks,
    state: &State,
    outputs: &State,
) -> Result<String> {
    let named = |inputs: &'static [_], state| {
        Vec::from_iter((0..).zip(inputs).map(move |(n, it)| (it, State::field(state, n))))
    };
    for (input, field) in
        [named(settings.unknowns(), state), named(settings.equation.0.outputs, outputs)].concat()
    {
        let is_positive =
            settings.equation.0.measures.iter().any(|it| it.0 == Role::Positive && it.1 == input.name);
        if let Some([value, point @ ..]) = worst(blocks, &field, is_positive)? {
            let (name, place) = (input.name, format_vector(&point[..settings.dims]));
            return Ok(match value.is_finite() {
                true => format!("{name} is {} at {place}, but must be positive", format_number(value)),
                false => format!("{name} is not finite at {place}"),
            });
        }
    }
    Ok("its wave speed, its stable step or an implicit coefficient is not finite".into())
}

/// The value and the place of the least entry that is not positive though it must be, or else of one that is not finite.
fn worst(blocks: &Blocks, field: &[&[Field]], is_positive: bool) -> Result<Option<[f64; 4]>> {
    let (mut found, rank) = (None::<[f64; 4]>, |value: f64| if value.is_finite() { value } else { 1.0 });
    for (block, component) in
        blocks.iter().zip(field).flat_map(|(block, field)| field.iter().map(move |it| (block, it)))
    {
        component.view().for_each(|index, value| {
            if (!value.is_finite() || (is_positive && value <= 0.0))
                && found.is_none_or(|it| rank(value) < rank(it[0]))
            {
                let [x, y, z] = position(block, component, index);
                found = Some([value, x, y, z]);
            }
        })?;
    }
    let (all, _) = blocks.ranks().concatenate(found.as_ref().map_or(&[], |it| it));
    Ok(all.as_chunks().0.iter().copied().min_by(|a: &[f64; 4], b| rank(a[0]).total_cmp(&rank(b[0]))))
}
