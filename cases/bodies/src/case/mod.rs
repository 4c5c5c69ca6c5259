//! The `[[body]]` and `[immersed]` sections of a case.

mod condition;
mod form;
mod free;
mod geometry_file;
pub mod immersed;
pub mod markers;
mod motion;
mod sequence;
mod setting;

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;

pub use condition::Condition;
pub use form::Form;
pub use free::Freedom;
use halocline_driver::Error;
use halocline_driver::case::Time;
use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Inputs, Table, excerpt};
pub use immersed::{Coupling, Immersed, Preconditioner, Sharp, SharpMethod, Spreading, Strategy};
pub use setting::Setting;

use crate::geometry::{Shape, Vector};
use crate::motion::{Deform, Motion};

/// Leaves room for a number and an extension in the 255 bytes that file systems allow.
const MAX_NAME_BYTES: usize = 200;
const MAX_BODIES: usize = 100_000;
/// Bodies of equal form share their markers and tables. This many of the latest forms are searched for an equal one.
const RECENT_FORMS: usize = 64;

/// One body. The copies in an array share the fields that are behind an `Arc`.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    /// Unique ignoring case, and usable as a file name.
    pub name: String,
    pub form: Arc<Form>,
    pub motion: Arc<Motion>,
    /// The body's offset within its array, which is added to the position from `motion`.
    pub offset: Vector,
    pub free: Option<Arc<Freedom>>,
    pub reference: Reference,
    /// Its condition for each scalar of the case. Empty if it has none.
    pub scalars: Arc<[Option<Condition>]>,
}

impl Body {
    /// The error `body "NAME" FAULT`.
    pub fn error(&self, fault: impl Display) -> Error {
        Error::Case(format!("body \"{}\" {fault}", self.name))
    }

    /// Its condition for the scalar `number`.
    pub fn condition(&self, number: usize) -> Option<&Condition> {
        self.scalars.get(number)?.as_ref()
    }

    pub fn has_gradient(&self) -> bool {
        self.scalars.iter().any(|it| matches!(it, Some(Condition::Gradient(_))))
    }

    /// Whether it ever acts on the fluid. A body with `active = 0` only measures.
    pub fn acts(&self) -> bool {
        self.motion.active.as_ref().is_none_or(|active| active.as_constant().is_none_or(|it| it > 0.0))
    }

    pub fn rotates(&self) -> bool {
        self.motion.turns() || self.free.as_ref().is_some_and(|free| free.rotates())
    }
}

/// The scales of a body's force coefficients, where the case or the shape gives them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reference {
    pub speed: Option<f64>,
    pub length: Option<f64>,
    pub area: Option<f64>,
}

/// The parts of the case that reading a body depends on.
pub struct Context<'a> {
    pub dims: usize,
    pub inputs: &'a Inputs,
    pub time: Time,
    pub is_sharp: bool,
    /// The names of the case's scalars.
    pub scalars: Vec<&'a str>,
}

pub fn keys() -> Key {
    let name = required("name", Kind::Text, "The name of the body and of its output files");
    let array = vec![
        required("count", Kind::Vector, "The number of copies along each axis"),
        required("spacing", Kind::Vector, "The distance between copies along each axis"),
    ];
    let reference = vec![
        optional("speed", Kind::Number, "The reference speed"),
        optional("length", Kind::Number, "The reference length"),
        optional("area", Kind::Number, "The reference area"),
    ];
    let rest = vec![
        free::keys(),
        optional(
            "scalars",
            Kind::OpenTable(Vec::new(), Condition::keys().into()),
            "For each scalar by name, its value or its gradient on the body",
        ),
        optional("array", Kind::Table(array), "Copies of the body on a regular grid"),
        optional("reference", Kind::Table(reference), "The scales of the force coefficients"),
    ];
    let keys = [vec![name], form::keys(), motion::keys(), rest].concat();
    optional("body", Kind::sections(keys), "Immersed bodies")
}

pub fn read(root: &Table, context: &Context) -> Result<Vec<Body>, CaseError> {
    let (mut taken, mut bodies, mut forms) = (HashMap::new(), Vec::new(), Vec::<Arc<Form>>::new());
    for body in root.sections("body", MAX_BODIES)? {
        let name_entry = body.require("name")?;
        let (name, (form, natural, sequence)) = (name(&name_entry)?, form::read(&body, context)?);
        let mut motion = motion::read(&body, context)?;
        if sequence.is_some_and(|it| motion.deform.replace(Deform::Sequence(it.into())).is_some()) {
            return Err(body
                .require("deform")?
                .error("cannot stand beside a shape of the type \"sequence\"; keep one"));
        }
        if context.is_sharp {
            check_for_sharp_method(&body, &form, &motion)?;
        }
        let free = body.optional("free", |entry| free::read(entry, &form, &motion, context.dims))?;
        let scalars = body.optional("scalars", |entry| scalars(entry, &form, context))?.unwrap_or_default();
        let reference = body.section("reference")?;
        let scale = |key| reference.optional(key, Entry::positive);
        let known = forms.iter().rev().take(RECENT_FORMS).find(|known| ***known == form).cloned();
        let first = Body {
            name: name.into(),
            form: known.unwrap_or_else(|| forms.push_mut(form.into()).clone()),
            motion: motion.into(),
            offset: Vector::zeros(),
            free: free.map(Arc::new),
            scalars,
            reference: Reference {
                speed: scale("speed")?,
                length: scale("length")?.or(natural.length),
                area: scale("area")?.or(natural.area),
            },
        };
        let room = MAX_BODIES.saturating_sub(bodies.len());
        let copies = body.optional("array", |entry| array(entry, &first, context, room))?;
        for copy in copies.unwrap_or_else(|| vec![first]) {
            // Names that differ only in case would share a file on macOS and Windows.
            if let Some(earlier) = taken.insert(copy.name.to_lowercase(), name_entry.clone()) {
                let complaint = format!("= \"{}\" is taken; names must differ in more than case", copy.name);
                return Err(name_entry.conflict(&[&earlier], complaint));
            }
            bodies.push(copy);
        }
    }
    Ok(bodies)
}

/// The sharp methods need a surface, and cannot fade one in. Only a thin shell can be switched, since a solid would have to
/// displace the fluid at once.
fn check_for_sharp_method(body: &Table, form: &Form, motion: &Motion) -> Result<(), CaseError> {
    let (key, fault) = match motion.active.as_ref().map_or(Some(1.0), |active| active.as_constant()) {
        Some(..=0.0) => return Ok(()),
        Some(..1.0) => ("active", "cannot fade a body"),
        None if !form.is_shell() => ("active", "can switch only a thin shell"),
        _ if matches!(form.shape, Shape::Markers { .. }) => ("shape", "cannot be bare markers"),
        _ => return Ok(()),
    };
    Err(body.require(key)?.error(format!("{fault} with a sharp method; use immersed.method = \"direct\"")))
}

fn scalars(entry: &Entry, form: &Form, context: &Context) -> Result<Arc<[Option<Condition>]>, CaseError> {
    if context.scalars.is_empty() {
        return Err(entry.error("needs a [[scalar]], and the case has none"));
    }
    let table = entry.table_of(&context.scalars)?;
    let is_two_sided = form.is_shell() || matches!(form.shape, Shape::Markers { .. });
    let condition = |entry: &Entry| {
        match Condition::read(entry, context.dims)? {
        Condition::Gradient(_) if is_two_sided && !context.is_sharp => Err(entry.error(
            "cannot be a gradient on a thin shell or bare markers with direct forcing; give a value, or use immersed.method = \"ghost-cell\"",
        )),
        condition => Ok(condition),
    }
    };
    context.scalars.iter().map(|name| table.optional(name, condition)).collect()
}

fn name<'a>(entry: &Entry<'a>) -> Result<&'a str, CaseError> {
    let name = entry.text()?;
    let fault = if matches!(name, "" | "." | "..") {
        "be empty, `.` or `..`".into()
    } else if name.contains(|c: char| matches!(c, '/' | '\\') || c.is_control()) {
        "hold `/`, `\\` or control characters".into()
    } else if name.len() > MAX_NAME_BYTES {
        format!("be longer than {MAX_NAME_BYTES} bytes")
    } else {
        return Ok(name);
    };
    Err(entry.error(format!("= \"{}\" names a file, so it cannot {fault}", excerpt(name))))
}

/// Copies on a regular grid, numbered from zero with x fastest.
fn array(
    entry: &Entry,
    first: &Body,
    &Context { dims, inputs, .. }: &Context,
    room: usize,
) -> Result<Vec<Body>, CaseError> {
    let array = entry.table()?;
    let (spacing, mut counts) = (array.require("spacing")?.point(dims)?, [1; 3]);
    for (count, item) in counts.iter_mut().zip(array.require("count")?.items(dims)?) {
        *count = item.count(1, MAX_BODIES as u64)? as usize;
    }
    if (0..3).any(|a| counts[a] > 1 && spacing[a] == 0.0) {
        let complaint = "puts copies in one place; give a `spacing` along each axis with several";
        return Err(entry.conflict(&[], complaint));
    }
    let total: usize = counts.iter().product();
    if total > room {
        return Err(entry.conflict(&[], format!("brings the bodies past the limit of {MAX_BODIES}")));
    }
    // Five times the copies covers them, the growing list of all bodies, and the table of names.
    inputs.ensure_fits(entry, total * 5 * size_of::<Body>())?;
    let copy = |(n, index): (usize, [usize; 3])| Body {
        name: format!("{}-{n}", first.name),
        offset: Vector::from_fn(|a, _| index[a] as f64 * spacing[a]),
        ..first.clone()
    };
    Ok(halocline_runtime::indices(counts).enumerate().map(copy).collect())
}
