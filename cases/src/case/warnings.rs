//! What a case may mean, but more likely does not.

use super::{Case, Side};

impl Case {
    pub(crate) fn warnings(&self) -> Vec<String> {
        let forms =
            self.bodies.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.form, &b.form)).map(|array| &array[0]);
        let holes = forms.filter(|body| !body.form.is_meant_open).filter_map(|body| {
            let opening = body.form.opening()?;
            Some(format!("body \"{}\" is a thin shell, which fluid can enter: {opening}; if that is meant, give its shape `open = true`", body.name))
        });
        let has = |is_it: fn(&Side) -> bool| self.sides.iter().any(is_it);
        let is_undriven = has(|side| matches!(side, Side::Pressure { .. }))
            && has(|side| *side == Side::Outflow)
            && !has(|side| matches!(side, Side::Inflow { .. }));
        let undriven = "an \"outflow\" has no pressure, so a \"pressure\" side drives nothing through it; make both \"pressure\"";
        holes.chain(is_undriven.then(|| undriven.into())).collect()
    }
}
