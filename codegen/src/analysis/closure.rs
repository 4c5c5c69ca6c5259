//! The rows of an operator's closure, and whether the operator sums by parts.

use serde::Serialize;

use super::order::accuracy;
use super::subject::{Operand, Subject};

const TOLERANCE: f64 = 1e-10;

/// What an operator does at the sides of its own axis.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Closure {
    /// The order of each row at the lower and at the upper side, from the side inwards. `None` for an exact row.
    pub orders: [Vec<Option<i32>>; 2],
    /// If the operator is a matrix D with H D + (H D)ᵀ = diag(−1, 0, …, 0, 1) for a positive diagonal H: the entries of H / h in
    /// the rows at the lower side.
    pub norm: Option<Vec<f64>>,
}

pub fn analyse(subject: &Subject) -> Option<Closure> {
    let axis = subject.rows().map(|row| row.axis).min_by_key(|&axis| axis != subject.axis)?;
    let orders = [0, 1].map(|side| {
        let rows = subject.rows().filter(|row| (row.axis, row.side) == (axis, side));
        Vec::from_iter(rows.map(|row| accuracy(&subject.in_row(row)).order))
    });
    let norm = norm(subject, axis).map(|weights| weights[..orders[0].len()].into());
    Some(Closure { orders, norm })
}

/// The diagonal H with which the operator sums by parts, on a line with room for both closures and some interior.
fn norm(subject: &Subject, axis: usize) -> Option<Vec<f64>> {
    if subject.operands != [Operand::Cells] || subject.location() != subject.location_of(subject.advected()) {
        return None;
    }
    let (len, mut placed) = (3 * subject.declared.closures[axis].least_cells + 8, subject.clone());
    let mut row = |i: usize| {
        placed.sides[axis] = [0, len].map(|face| Some(face as i64 - i as i64));
        let impulse = |j: usize| placed.value([i as f64; 3], 1.0, |_, at| f64::from(at[axis] == j as f64));
        Vec::from_iter((0..len).map(impulse))
    };
    let d = Vec::from_iter((0..len).map(&mut row));
    // The corner of the identity gives the first weight, and an entry above the diagonal gives each of the others.
    let mut h = vec![-0.5 / d[0][0]];
    for (j, row) in d.iter().enumerate().skip(1) {
        let i = (0..j).max_by(|&a, &b| row[a].abs().total_cmp(&row[b].abs()))?;
        h.push(-h[i] * d[i][j] / row[i]);
    }
    let boundary = |i: usize, j: usize| f64::from(i == j) * (f64::from(i == len - 1) - f64::from(i == 0));
    let holds =
        |i: usize| (0..len).all(|j| (h[i] * d[i][j] + h[j] * d[j][i] - boundary(i, j)).abs() < TOLERANCE);
    (0..len).all(|i| h[i] > 0.0 && holds(i)).then_some(h)
}
