//! The `[[term]]` sections, and the `parameters` of a term or an equation.

use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Table};
use halocline_runtime::generated::Input;

use super::scalar::{Scalar, is_taken};
use super::scheme::Names;

const MAX_TERMS: usize = 64;

/// A term that a case adds to the momentum equation, or to those of scalars.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub declared: halocline_runtime::Term,
    pub parameters: Vec<f64>,
    /// The scalars that it is given, by their places in the case.
    pub scalars: Vec<usize>,
}

fn name(term: &halocline_runtime::Term) -> String {
    term.0.name.replace('_', "-")
}

pub(super) fn keys(names: &Names) -> Key {
    let keys = vec![
        required("name", Kind::Choice(names.terms.iter().map(name).collect()), "A registered term"),
        optional("parameters", Kind::OpenTable(Vec::new(), Kind::Number.into()), "Its numbers, by name"),
        optional("scalars", Kind::list(Kind::Text), "The scalars that it acts on; by default all"),
    ];
    optional("term", Kind::sections(keys), "Further terms of the equations, such as an eddy viscosity")
}

/// The value of each number among the `inputs`, from the `parameters` of a `section` or else from its default.
pub fn read_parameters(section: &Table, inputs: &[Input]) -> Result<Vec<f64>, CaseError> {
    let numbers = || inputs.iter().filter(|input| !input.ty.is_field());
    let table = section.section_of("parameters", &Vec::from_iter(numbers().map(|input| input.name)))?;
    let value = |input: &Input| match (table.get(input.name), input.default) {
        (None, Some(default)) => Ok(default),
        _ => table.require(input.name)?.number(),
    };
    numbers().map(value).collect()
}

pub(super) fn read(root: &Table, names: &Names, scalars: &[Scalar]) -> Result<Vec<Term>, CaseError> {
    let (mut terms, spelt) = (Vec::<Term>::new(), Vec::from_iter(names.terms.iter().map(name)));
    let choices = Vec::from_iter(spelt.iter().map(String::as_str).zip(names.terms.iter().copied()));
    for section in root.sections("term", MAX_TERMS)? {
        let entry = section.require("name")?;
        let as_declared = names.terms.iter().find(|term| entry.text().is_ok_and(|text| text == term.0.name));
        let declared = as_declared.map_or_else(|| entry.choice(&choices), |&term| Ok(term))?;
        let (parts, listed) = (declared.0, section.optional("scalars", |list| read_scalars(list, scalars))?);
        let chosen = listed.clone().unwrap_or_else(|| (0..scalars.len()).collect());
        let has_output = |output: &&&str| {
            is_taken(output)
                || scalars.iter().any(|it| it.name == **output)
                || terms.iter().any(|it| it.declared.0.outputs.contains(output))
        };
        let complaint = match parts.outputs.iter().find(has_output) {
            Some(output) => format!("gives a field named `{output}`, but the results have one already"),
            None if parts.is_coupled && chosen.len() != 1 => {
                "reads one scalar; name it, as in scalars = [\"T\"]".into()
            }
            None if parts.on_faces.is_none() && chosen.is_empty() => {
                "acts only on scalars, but is given none".into()
            }
            None if parts.at_cells.is_none() && !parts.is_coupled && listed.is_some() => {
                "takes no `scalars`".into()
            }
            None => {
                terms.push(Term {
                    declared,
                    parameters: read_parameters(&section, parts.inputs)?,
                    scalars: chosen,
                });
                continue;
            }
        };
        return Err(entry.error(format!("= \"{}\" {complaint}", name(&declared))));
    }
    Ok(terms)
}

fn read_scalars(list: &Entry, scalars: &[Scalar]) -> Result<Vec<usize>, CaseError> {
    let choices = Vec::from_iter(scalars.iter().map(|scalar| scalar.name.as_str()).zip(0..));
    let each = list.list("a list of the names of scalars")?.into_iter().map(|item| match choices[..] {
        [] => Err(item.error("names a scalar, but the case has no [[scalar]]")),
        _ => item.choice(&choices),
    });
    let named: Vec<usize> = each.collect::<Result<_, _>>()?;
    Ok((0..scalars.len()).filter(|scalar| named.contains(scalar)).collect())
}
