//! A body's `free` table.

use halocline_driver::input::keys::{Key, Kind, optional};
use halocline_driver::input::{CaseError, Entry, Table};
use halocline_runtime::AXES;

use super::Form;
use crate::geometry::{Screw, Vector, screw};
use crate::motion::Motion;

/// How a free body responds to loads. Each [`Screw`] has six entries: three translations, then three rotations.
#[derive(Clone, Debug, PartialEq)]
pub struct Freedom {
    /// 1 for each degree of freedom that is free, else 0.
    pub mask: Screw,
    /// In 2-D, per unit depth, like the springs and dampers.
    pub mass: f64,
    pub stiffness: Screw,
    pub damping: Screw,
    /// The initial displacement from the rest position of the springs.
    pub displacement: Vector,
    /// The initial velocity, in addition to that of the prescribed motion.
    pub velocity: Screw,
    /// Whether walls and other bodies stop the body.
    pub touches: bool,
}

impl Freedom {
    pub fn rotates(&self) -> bool {
        self.mask.rows(3, 3).sum() > 0.0
    }
}

pub(super) fn keys() -> Key {
    let axes = || Kind::list(Kind::one_of(&AXES));
    let per_axis = || Kind::AnyOf(vec![Kind::Number, Kind::Vector]);
    let keys = vec![
        optional("translate", axes(), "The axes along which the body is free"),
        optional("rotate", axes(), "The axes about which the body is free"),
        optional("density", Kind::Number, "The body's density, in the units of fluid.density"),
        optional("mass", Kind::Number, "In place of density: the body's mass"),
        optional("stiffness", per_axis(), "The stiffness of a spring at the origin"),
        optional("damping", per_axis(), "The coefficient of a damper at the origin"),
        optional("torsional_stiffness", per_axis(), "The stiffness of a torsion spring"),
        optional("torsional_damping", per_axis(), "The coefficient of a torsion damper"),
        optional("displacement", Kind::Vector, "The initial displacement"),
        optional("velocity", Kind::Vector, "The initial velocity"),
        optional("angular_velocity", per_axis(), "The initial angular velocity"),
        optional("contact", Kind::Boolean, "Whether walls and other bodies stop the body"),
    ];
    optional("free", Kind::Table(keys), "Lets the fluid move the body")
}

pub(super) fn read(entry: &Entry, form: &Form, motion: &Motion, dims: usize) -> Result<Freedom, CaseError> {
    let free = entry.table()?;
    let possible = [0..dims, if dims == 2 { 2..3 } else { 0..3 }];
    let is_wholly_free = free.get("translate").or(free.get("rotate")).is_none();
    let mut masks = [Vector::zeros(); 2];
    for ((mask, key), axes) in masks.iter_mut().zip(["translate", "rotate"]).zip(possible) {
        let choices = Vec::from_iter(axes.clone().map(|a| (AXES[a], a)));
        for item in
            free.optional(key, |entry| entry.list("a list of axes, such as [\"y\"]"))?.unwrap_or_default()
        {
            mask[item.choice(&choices)?] = 1.0;
        }
        axes.filter(|_| is_wholly_free).for_each(|a| mask[a] = 1.0);
    }
    let [translate, rotate] = masks;
    let along = |key: &str, mask: Vector| {
        Ok(free.optional(key, |entry| coefficient(entry, mask, dims))?.unwrap_or_default())
    };
    let start = |key: &str, mask: Vector| {
        Ok(free.optional(key, |entry| on_free_axes(entry, mask, dims))?.unwrap_or_default())
    };
    let freedom = Freedom {
        mask: screw(translate, rotate),
        mass: mass(&free, form, dims)?,
        touches: free.optional("contact", Entry::boolean)?.unwrap_or(true),
        stiffness: screw(along("stiffness", translate)?, along("torsional_stiffness", rotate)?),
        damping: screw(along("damping", translate)?, along("torsional_damping", rotate)?),
        displacement: start("displacement", translate)?,
        velocity: screw(start("velocity", translate)?, start("angular_velocity", rotate)?),
    };
    if motion.deform.is_some() {
        Err(entry.conflict(&[], "takes a rigid body; remove `deform`, and give a single shape"))
    } else if motion.active.is_some() {
        Err(entry.conflict(&[], "takes a body that always acts on the fluid; remove `active`"))
    } else if freedom.rotates() && motion.turns() {
        Err(entry
            .conflict(&[], "lets the body rotate, so its `rotation` cannot use `t`; list only `translate`"))
    } else {
        Ok(freedom)
    }
}

fn mass(free: &Table, form: &Form, dims: usize) -> Result<f64, CaseError> {
    match (free.either(["density", "mass"])?, form.solid.and(form.shape.material(dims))) {
        (("mass", entry), _) => entry.positive(),
        ((_, entry), Some(material)) => Ok(entry.positive()? * material.amount),
        ((_, entry), None) => {
            let cause = form.opening().unwrap_or("the shape encloses none".into());
            Err(entry.error(format!("needs a volume, but {cause}; give a thin shell its `mass`")))
        }
    }
}

/// One number for every free axis, or a list.
fn coefficient(entry: &Entry, mask: Vector, dims: usize) -> Result<Vector, CaseError> {
    let values = match entry.list("") {
        Ok(_) => on_free_axes(entry, mask, dims)?,
        Err(_) if mask == Vector::zeros() && entry.number()? != 0.0 => {
            return Err(entry.error("acts on no free axis"));
        }
        Err(_) => mask * entry.number()?,
    };
    if values.min() < 0.0 { Err(entry.error("must be 0 or more")) } else { Ok(values) }
}

/// A vector that is zero along the axes that are not free. In 2-D, a quantity about z is one number.
fn on_free_axes(entry: &Entry, mask: Vector, dims: usize) -> Result<Vector, CaseError> {
    let values =
        if dims == 2 && mask.z > 0.0 { Vector::z() * entry.number()? } else { entry.point(dims)?.into() };
    match (0..3).find(|&a| values[a] != 0.0 && mask[a] == 0.0) {
        Some(axis) => Err(entry.error(format!("must be 0 for {}, which is not free", AXES[axis]))),
        None => Ok(values),
    }
}
