//! What differs at the sides of a block: the rows of a `closure`, and the last faces under `#[all_faces]`.

use std::rc::Rc;

use super::Elaborator;
use super::compact::common_axis;
use super::value::{Equation, Facts, Term, Value};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Bound, Node, Sink};
use crate::signature::Kind;
use crate::{Number, Span};

impl Elaborator<'_> {
    /// `closure<a>(interior, [lower rows, upper rows])`
    pub(super) fn closure(&mut self, generics: &[Value], arguments: &[Value], span: Span) -> Result<Value> {
        let (axis, interior, sides) = match (generics, arguments) {
            ([Value::Axis(axis)], [interior, Value::List(sides)])
                if let [Value::List(lower), Value::List(upper)] = &sides[..] =>
            {
                (*axis, Equation::of(interior), [lower, upper])
            }
            _ => {
                bail!(span, "write `closure<a>(interior, [lower, upper])`, with a list of rows for each side")
            }
        };
        let (mut least_cells, mut is_nested) = (sides[0].len() + sides[1].len(), interior.has_rows());
        let mut whole = interior;
        for (side, rows) in sides.into_iter().enumerate() {
            let mut near = None;
            for (number, row) in rows.iter().map(Equation::of).enumerate().rev() {
                whole.axis = common_axis(whole.axis, row.axis, span)?;
                whole.sides[side].insert(0, row.interior);
                is_nested |= row.has_rows();
                least_cells = least_cells.max(number + 1 + inward_reach(&row.right_side, axis, side));
                near = Some(match near {
                    Some(further) => self.choose_near(axis, side, number, row.right_side, further, span)?,
                    None => row.right_side,
                });
            }
            if let Some(near) = near {
                whole.right_side =
                    self.choose_near(axis, side, rows.len() - 1, near, whole.right_side, span)?;
            }
        }
        if is_nested || whole.axis.is_some_and(|own| own != axis) {
            bail!(span, "an equation has one `closure`, along the axis of its left side");
        }
        let closures = &mut self.kernel.closures[axis];
        closures.rows = [0, 1].map(|side| closures.rows[side].max(sides[side].len()));
        closures.least_cells = closures.least_cells.max(least_cells);
        Ok(if whole.axis.is_some() { Value::Equation(Rc::new(whole)) } else { whole.right_side })
    }

    /// `near` in the rows up to `last` at one side, and `further` elsewhere.
    fn choose_near(
        &mut self,
        axis: usize,
        side: usize,
        last: usize,
        near: Value,
        further: Value,
        span: Span,
    ) -> Result<Value> {
        // Row n lies n cells from the side if it is on faces, and n + 1/2 if it is at centres.
        let distance = Number::integer(4 * last as i64 + 3) / Number::integer(4);
        let condition = match side {
            0 => self.compare_position(axis, Binary::Less, Bound::LowerSide, distance, span)?,
            _ => self.compare_position(axis, Binary::Greater, Bound::UpperSide, -distance, span)?,
        };
        self.select(condition, near, further, span)
    }

    /// `position op bound + by`
    fn compare_position(
        &mut self,
        axis: usize,
        op: Binary,
        bound: Bound,
        by: Number,
        span: Span,
    ) -> Result<Term> {
        let position = self.push(Node::Position(axis), Facts { on_grid: true, ..Facts::default() }, span)?;
        let bound = self.push(Node::Bound(bound, axis), Facts::default(), span)?;
        let bound = self.binary(Binary::Add, Value::Term(bound), Value::Number(by), span)?;
        let holds = self.binary(op, Value::Term(position), bound, span)?;
        self.condition(holds, span)
    }

    /// Makes the kernel run one point further along each axis on whose faces it writes. There, what does not live on
    /// those faces keeps its value.
    pub(super) fn cover_last_faces(&mut self, span: Span) -> Result<()> {
        if self.signature.kind() != Kind::Grid || !self.signature.reductions.is_empty() {
            bail!(span, "`#[all_faces]` is for a kernel over the grid, without reductions");
        }
        let last_faces = [0, 1, 2].map(|a| self.kernel.effects.iter().any(|effect| effect.location.0[a]));
        if last_faces == [false; 3] {
            bail!(span, "this kernel writes no faces, edges or corners; leave out `#[all_faces]`");
        }
        for mut effect in std::mem::take(&mut self.kernel.effects) {
            let Sink::Store(slot) = effect.sink else { unreachable!("it has no reductions and no markers") };
            for axis in (0..3).filter(|&a| last_faces[a] && !effect.location.0[a]) {
                let inside = self.compare_position(axis, Binary::Less, Bound::Cells, Number::ZERO, span)?;
                let old = self.push(Node::Load(slot, [0; 3]), Facts::default(), span)?;
                effect.value =
                    self.push(Node::Select(inside.id, effect.value, old.id), Facts::default(), span)?.id;
            }
            self.kernel.effects.push(effect);
        }
        self.kernel.last_faces = last_faces;
        Ok(())
    }
}

/// How many cells a row at one side reads towards the other.
fn inward_reach(row: &Value, axis: usize, side: usize) -> usize {
    let half_cells = row.leaves().into_iter().map(|leaf| match leaf {
        Value::Term(Term { facts, .. }) => [facts.reach[axis].1, -facts.reach[axis].0][side].max(0) as usize,
        _ => 0,
    });
    half_cells.max().unwrap_or(0).div_ceil(2)
}
