//! Which of the registered equations a case means.

use halocline_driver::input::{CaseError, Entry, Table};
use halocline_runtime::Equation;

use super::Choices;

/// An equation's name in a case file.
pub fn name(equation: Equation) -> String {
    equation.0.name.replace('_', "-")
}

/// Its generics, as keys of `[scheme]`.
pub fn spelt(equation: Equation) -> Vec<String> {
    equation.0.choices.iter().map(|(key, value)| format!("{key} = {value}")).collect()
}

pub(super) fn names(choices: &Choices) -> Vec<String> {
    let mut names = Vec::from_iter(choices.equations.iter().map(|&equation| name(equation)));
    names.sort();
    names.dedup();
    names
}

/// The equations of the name in `entry`, which may also be spelt as it is declared.
pub(super) fn named(entry: &Entry, choices: &Choices) -> Result<Vec<Equation>, CaseError> {
    let wanted = entry.text()?.replace('_', "-");
    let found =
        Vec::from_iter(choices.equations.iter().copied().filter(|&equation| name(equation) == wanted));
    if found.is_empty() {
        entry.choice(&Vec::from_iter(names(choices).iter().map(|name| (name.as_str(), ()))))?;
    }
    Ok(found)
}

/// The first of the `candidates` that has the generics in `[scheme]` and is built for `dims`, and that section.
pub(super) fn by_scheme<'a>(
    root: &Table<'a>,
    name: &Entry,
    mut candidates: Vec<Equation>,
    dims: usize,
) -> Result<(Equation, Table<'a>), CaseError> {
    let generics = Vec::from_iter(candidates[0].0.choices.iter().map(|it| it.0));
    let scheme = root.section_of("scheme", &[&["integrator", "precision"], &generics[..]].concat())?;
    for (index, entry) in
        generics.iter().enumerate().filter_map(|(index, key)| Some((index, scheme.get(key)?)))
    {
        let wanted =
            entry.text().map(String::from).or_else(|_| entry.number().map(|number| number.to_string()))?;
        let (all, value) = (candidates.clone(), |it: &Equation| it.0.choices[index].1);
        candidates.retain(|it| value(it) == wanted.replace('-', "_") || value(it) == wanted);
        if candidates.is_empty() {
            let known = Vec::from_iter(all.iter().map(|&it| spelt(it).join(", "))).join("; or ");
            return Err(
                entry.error(format!("= {wanted} is not registered for this equation; there is: {known}"))
            );
        }
    }
    let suitable = candidates.iter().find(|it| it.0.dimensions.contains(&dims));
    let built = || {
        let with =
            spelt(candidates[0]).into_iter().reduce(|a, b| a + ", " + &b).map(|it| format!(" with {it}"));
        let advice = "declare it in your own crate, without `#[dims]`";
        name.error(format!(
            "names an equation that is not built for {dims}-D{}; {advice}",
            with.unwrap_or_default()
        ))
    };
    Ok((*suitable.ok_or_else(built)?, scheme))
}
