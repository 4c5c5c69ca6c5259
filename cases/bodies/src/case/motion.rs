//! A body's `position`, `rotation`, `deform` and `active`.

use halocline_driver::expression::Variables;
use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::table::{self, Columns};
use halocline_driver::input::{CaseError, Entry, Table, text};
use halocline_runtime::AXES;
use halocline_workbench::number::format_number;
use nalgebra::Unit;

use super::Context;
use crate::geometry::Vector;
use crate::motion::{Deform, Law, Motion, Rotation, Spline};

const MAX_ROTATIONS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Length,
    Angle,
}

pub(super) fn keys() -> Vec<Key> {
    let repeat = optional("repeat", Kind::Boolean, "Whether the table starts again after its last row");
    let column = vec![
        required("path", Kind::Text, "A CSV table with a column of time"),
        required("column", Kind::Text, "The column to follow"),
        repeat.clone(),
    ];
    let law = Kind::AnyOf(vec![Kind::Number, Kind::Table(column)]);
    let track = vec![required("path", Kind::Text, "A CSV table of time, x, y and z"), repeat];
    let position = Kind::AnyOf(vec![Kind::list(law.clone()), Kind::Table(track)]);
    let rotation = Kind::Table(vec![
        optional("axis", Kind::Vector, "The axis, fixed in space; in 2-D it may be left out"),
        required("angle", law, "In radians: an expression in t, or a column of a table"),
    ]);
    let rotations = Kind::AnyOf(vec![rotation.clone(), Kind::list(rotation)]);
    vec![
        optional("position", position, "Where origin is: expressions in t, or columns of a table"),
        optional("rotation", rotations, "A rotation about origin, or a list of rotations"),
        optional("deform", Kind::Vector, "Where the shape's point (x, y, z) is at time t"),
        optional("active", Kind::Number, "The fraction of the forcing that is applied; it may use t"),
    ]
}

pub(super) fn read(body: &Table, context: &Context) -> Result<Motion, CaseError> {
    let rotations = |entry: &Entry| match entry.list("") {
        Ok(list) if list.len() > MAX_ROTATIONS => {
            Err(entry.error(format!("may list at most {MAX_ROTATIONS}")))
        }
        Ok(list) => list.iter().map(|entry| rotation(entry, context)).collect(),
        Err(_) => Ok(vec![rotation(entry, context)?]),
    };
    Ok(Motion {
        position: body.optional("position", |entry| position(entry, context))?.unwrap_or_default(),
        rotations: body.optional("rotation", rotations)?.unwrap_or_default(),
        deform: body.optional("deform", |entry| entry.field(context.dims).map(Deform::Formula))?,
        active: body.optional("active", |entry| entry.expression(Variables::Time))?,
    })
}

fn position(entry: &Entry, context: &Context) -> Result<[Law; 3], CaseError> {
    let mut position = <[Law; 3]>::default();
    if entry.is_table() {
        let laws = tabulated(&entry.table()?, &AXES[..context.dims], Measure::Length, context)?;
        position.iter_mut().zip(laws).for_each(|(component, law)| *component = law);
    } else {
        for (component, item) in position.iter_mut().zip(entry.items(context.dims)?) {
            *component = law(&item, Measure::Length, context)?;
        }
    }
    Ok(position)
}

fn rotation(entry: &Entry, context: &Context) -> Result<Rotation, CaseError> {
    let rotation = entry.table()?;
    let axis = |entry: &Entry| {
        let axis = Vector::from(entry.point(3)?);
        match Unit::try_new(axis / axis.amax(), 0.0).filter(|_| axis != Vector::zeros()) {
            Some(axis) if context.dims == 3 || axis.xy().norm() == 0.0 => Ok(axis),
            Some(_) => Err(entry.error("must be [0, 0, 1] in a 2-D case, or be left out")),
            None => Err(entry.error("cannot be zero")),
        }
    };
    Ok(Rotation {
        axis: match rotation.get("axis") {
            None if context.dims == 2 => Vector::z_axis(),
            _ => axis(&rotation.require("axis")?)?,
        },
        angle: law(&rotation.require("angle")?, Measure::Angle, context)?,
    })
}

/// An expression in `t`, or a column of a table.
fn law(entry: &Entry, measure: Measure, context: &Context) -> Result<Law, CaseError> {
    if entry.is_table() {
        let source = entry.table()?;
        return Ok(tabulated(&source, &[source.require("column")?.text()?], measure, context)?.remove(0));
    }
    let law = Law::Formula(entry.expression(Variables::Time)?);
    let starts = law.at(0.0).iter().all(|value| value.is_finite());
    starts.then_some(law).ok_or_else(|| entry.error("must give a finite place and velocity at t = 0"))
}

fn tabulated(
    source: &Table,
    columns: &[&str],
    measure: Measure,
    context: &Context,
) -> Result<Vec<Law>, CaseError> {
    let (entry, repeats) =
        (source.require("path")?, source.optional("repeat", Entry::boolean)? == Some(true));
    let (text, file) = context.inputs.read(&entry, |path| text::read(path, table::MAX_MEBIBYTES))?;
    let (wanted, mut values) = ([&["time"], columns].concat(), vec![Vec::new(); 1 + columns.len()]);
    let columns = Columns { wanted: &wanted, refused: None, reader: "this motion" };
    let headings = table::parse(&text, &columns, &file, |row| {
        if let Some(before) = values[0].last().filter(|&&before| before >= row[0]) {
            return Err(format!("the time must increase, but {} follows {before}", row[0]));
        }
        values.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
        Ok(())
    })?;
    let times = values.remove(0);
    if measure == Measure::Angle && table::is_in_degrees(&headings[1]) {
        values[0].iter_mut().for_each(|angle| *angle = angle.to_radians());
    }
    let &[first, .., last] = &times[..] else { return Err(file.error("needs at least two rows")) };
    let end = context.time.end().unwrap_or(0.0);
    if !repeats && (first > 0.0 || last < end * (1.0 - 1e-9)) {
        let [first, last, end] = [first, last, end].map(format_number);
        let advice = "extend it, or set `repeat = true`";
        return Err(
            file.error(format!("covers t = {first} to {last}, but the run goes from 0 to {end}; {advice}"))
        );
    }
    let spline = |values| Law::Table(Spline::new(file.to_string(), times.clone(), values, repeats));
    Ok(values.into_iter().map(spline).collect())
}
