//! `interpolate` and `spread`. Both come from one footprint, so each is the adjoint of the other.

use super::Elaborator;
use super::value::{Facts, Value};
use crate::ast::ItemKind;
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Delta, Effect, Footprint, Node, Sink};
use crate::signature::{Kind, Slot};
use crate::{Key, Location, Span};

impl Elaborator<'_> {
    /// `interpolate<delta>(value, position)`, for any expression on the grid.
    pub(super) fn interpolate(
        &mut self,
        generics: &[Value],
        arguments: &[Value],
        span: Span,
    ) -> Result<Value> {
        let (delta, value, position) = self.transfer("interpolate", generics, arguments, span)?;
        if value.parts().is_some() {
            return self.map(value, span, |this, value| {
                this.interpolate(generics, &[value, position.clone()], span)
            });
        }
        let value = self.term(value.clone(), span)?;
        if let Some(param) = value.facts.mutable {
            let name = &self.signature.params[param].name;
            bail!(span, "`{name}` is written by this kernel, so it cannot be interpolated; use two kernels");
        }
        let (footprint, facts) =
            self.footprint(delta, value.facts.location.unwrap_or(Location::CELL), position, span)?;
        Ok(Value::Term(self.push(Node::Interpolate(value.id, footprint), facts, span)?))
    }

    /// `field += spread<delta>(amount, position)`, for a `part` of the parameter `field`.
    pub(super) fn spread(
        &mut self,
        field: usize,
        part: &Value,
        generics: &[Value],
        arguments: &[Value],
        span: Span,
    ) -> Result<()> {
        let (delta, amount, position) = self.transfer("spread", generics, arguments, span)?;
        for (component, mut density) in self.paired(part, amount, span)? {
            let (slot, param) = (Slot { param: field, component }, &self.signature.params[field]);
            let Some(location) = param.ty.location(component, self.dims) else {
                bail!(span, "`{}` is not a field on the grid, so nothing can be spread into it", param.name);
            };
            for axis in 0..self.dims {
                let spacing = self.push(Node::Spacing(axis), Facts::default(), span)?;
                density = self.binary(Binary::Div, density, Value::Term(spacing), span)?;
            }
            let density = self.term(density, span)?;
            let (footprint, facts) = self.footprint(delta, location, position, span)?;
            let location = self.evaluated_at(facts.join(density.facts, "combine", span)?, span)?;
            self.kernel.effects.push(Effect {
                sink: Sink::Spread(slot, footprint),
                value: density.id,
                location,
            });
        }
        Ok(())
    }

    /// Checks the form shared by both calls. Gives the delta function, the value and the position.
    fn transfer<'v>(
        &mut self,
        name: &str,
        generics: &[Value],
        arguments: &'v [Value],
        span: Span,
    ) -> Result<(usize, &'v Value, &'v Value)> {
        if !matches!(self.signature.kind(), Kind::Markers | Kind::CellList) {
            bail!(
                span,
                "`{name}` needs a kernel over markers: take their positions as a `Vectors` parameter"
            );
        }
        match (generics, arguments) {
            ([Value::Declared(key)], [value, position]) => Ok((self.delta(key, span)?, value, position)),
            _ => bail!(span, "write `{name}<delta>(value, position)`, naming a declared delta function"),
        }
    }

    fn delta(&mut self, key: &Key, span: Span) -> Result<usize> {
        if let Some(known) = self.deltas.iter().position(|known| known == key) {
            return Ok(known);
        }
        let item = &self.library.get(key).item;
        let name = item.name.text.clone();
        let ItemKind::Delta { width, .. } = item.kind else {
            bail!(span, "`{name}` is an operator, not a delta function; declare one with `delta`");
        };
        let distance = self.push(Node::Distance, Facts::default(), span)?;
        let weight = self.apply(key, Vec::new(), vec![Value::Term(distance)], span)?;
        let weight = self.term(weight, span)?;
        if weight.facts.on_grid {
            bail!(span, "the delta function `{name}` may depend on nothing but its distance");
        }
        self.deltas.push(key.clone());
        self.kernel.deltas.push(Delta { name, width, weight: weight.id });
        Ok(self.deltas.len() - 1)
    }

    fn footprint(
        &mut self,
        delta: usize,
        location: Location,
        position: &Value,
        span: Span,
    ) -> Result<(Footprint, Facts)> {
        let coordinates = match position {
            Value::List(coordinates) if coordinates.len() == self.dims => coordinates,
            other => {
                bail!(span, "a position is a vector with an entry for each axis, not {}", other.describe())
            }
        };
        let (position, facts) = self.coordinates(coordinates, span)?;
        Ok((Footprint { delta, location, position }, facts))
    }

    /// Other threads add to a field while it is spread into, so nothing else may touch it.
    pub(super) fn check_spread_fields(&self, span: Span) -> Result<()> {
        let uses = self.kernel.graph.uses(self.kernel.effects.iter().flat_map(Effect::operands));
        for effect in &self.kernel.effects {
            let Sink::Spread(slot, _) = effect.sink else { continue };
            let read =
                self.kernel.graph.iter().any(|(id, node)| uses[id.0] > 0 && node == Node::Load(slot, [0; 3]));
            if read || self.written.contains_key(&slot) {
                let name = &self.signature.params[slot.param].name;
                bail!(
                    span,
                    "`{name}` is spread into, so this kernel cannot also read or assign it; use two kernels"
                );
            }
        }
        Ok(())
    }
}
