//! Eigenvectors of a symmetric operator, by Householder reflections and the implicit QL method.
//! A stretched line is tridiagonal already, so it needs no reflection.

use std::f64::consts::FRAC_1_SQRT_2;

use super::line::Line;
use crate::{Block, Precision};

/// The matrices that take points to modes and back, by rows.
pub struct Eigenbasis {
    pub forward: Vec<f64>,
    pub backward: Vec<f64>,
    /// Whether the modes are even and odd about the middle of the axis, the even ones first.
    pub is_mirrored: bool,
}

/// Entries that differ by less than this fraction are mirror images but for the rounding of the faces.
pub(super) const SAME_ENTRY: f64 = 1e-12;

/// The memory that `bases` eigenbases of `len` points take on the device of `block`, and the scratch to compute one.
pub fn eigenbasis_bytes(block: &Block, len: usize, bases: usize) -> usize {
    // The CPU keeps both precisions.
    let entry = match block.device().is_cpu() {
        true => Precision::ALL.map(Precision::bytes).iter().sum(),
        false => block.precision().bytes(),
    };
    len.saturating_mul(len).saturating_mul(2 * (bases * entry + size_of::<f64>()))
}

/// An operator `W⁻¹ K`, with `K` symmetric and `W` diagonal.
pub struct DenseOperator {
    weights: Vec<f64>,
    /// `W^-½ K W^-½`, by rows.
    matrix: Vec<f64>,
    /// Whether any point is coupled to a fixed value. If not, constants are in the null space.
    is_anchored: bool,
}

impl DenseOperator {
    /// `W` has the diagonal `weights`, and `K` starts as zero.
    pub fn new(weights: Vec<f64>) -> Self {
        Self { matrix: vec![0.0; weights.len().pow(2)], weights, is_anchored: false }
    }

    pub(super) fn of_line(line: &Line, is_periodic: bool) -> Self {
        let (mut operator, len) = (Self::new(line.widths.clone()), line.len());
        for point in 0..len {
            let wrapped = |inside: bool, other: usize| (inside || is_periodic).then_some(other % len);
            operator.couple(point, wrapped(point > 0, point + len - 1), line.couplings[point]);
            operator.couple(point, wrapped(point + 1 < len, point + 1), line.couplings[point + 1]);
        }
        operator
    }

    /// Adds `coupling (x[point] - x[other])` to a row of `K`. With no `other`, that value is zero.
    pub fn couple(&mut self, point: usize, other: Option<usize>, coupling: f64) {
        let len = self.weights.len();
        self.matrix[point * len + point] += coupling / self.weights[point];
        self.is_anchored |= other.is_none() && coupling != 0.0;
        if let Some(other) = other {
            // Half on each side of the diagonal, so that rounding cannot spoil the symmetry.
            let half = 0.5 * coupling / (self.weights[point] * self.weights[other]).sqrt();
            self.matrix[point * len + other] -= half;
            self.matrix[other * len + point] -= half;
        }
    }

    /// Whether reversing the order of the points leaves the operator as it is.
    pub(super) fn is_mirrored(&self) -> bool {
        let is_palindrome = |entries: &[f64]| {
            entries.iter().zip(entries.iter().rev()).all(|(a, b)| (a - b).abs() <= SAME_ENTRY * a.abs())
        };
        is_palindrome(&self.weights) && is_palindrome(&self.matrix)
    }

    /// The eigenpairs of a mirrored operator that are even (`sign` = 1) or odd (−1). Each kind is found apart,
    /// since modes at opposite walls can have the same eigenvalue, and would then mix.
    fn eigenpairs_of_parity(&self, sign: f64) -> Vec<(f64, Vec<f64>)> {
        let (len, last) = (self.weights.len(), self.weights.len() - 1);
        let half = if sign > 0.0 { len.div_ceil(2) } else { len / 2 };
        // Basis vector n is this weight times (e_n + sign e_{last − n}).
        let weight = |n: usize| if 2 * n == last { 0.5 } else { FRAC_1_SQRT_2 };
        let entry = |row: usize, column: usize| {
            self.matrix[row * len + column] + self.matrix[(last - row) * len + last - column]
        };
        let folded = (0..half * half).map(|n| (n / half, n % half)).map(|(row, column)| {
            weight(row) * weight(column) * (entry(row, column) + sign * entry(row, last - column))
        });
        let unfolded = |(value, folded): (f64, Vec<f64>)| {
            let mut vector = vec![0.0; len];
            for (n, entry) in folded.into_iter().enumerate() {
                vector[n] += weight(n) * entry;
                vector[last - n] += sign * weight(n) * entry;
            }
            (value, vector)
        };
        eigenpairs(folded.collect(), half).into_iter().map(unfolded).collect()
    }

    /// The eigenvalues in increasing order, and their eigenvectors. If constants are in the null space, the first
    /// eigenvalue is exactly zero. With `is_mirrored`, that order holds among the even and among the odd modes.
    pub(super) fn diagonalise(mut self, is_mirrored: bool) -> (Vec<f64>, Eigenbasis) {
        let len = self.weights.len();
        let mut pairs = match is_mirrored {
            true => [1.0, -1.0].into_iter().flat_map(|sign| self.eigenpairs_of_parity(sign)).collect(),
            false => eigenpairs(std::mem::take(&mut self.matrix), len),
        };
        let roots: Vec<f64> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        if !self.is_anchored {
            let norm = dot(&roots, &roots).sqrt();
            let constant: Vec<f64> = roots.iter().map(|root| root / norm).collect();
            pairs.iter_mut().for_each(|(_, vector)| subtract(vector, &constant, 1.0));
            pairs[0] = (0.0, constant);
        }
        let entries = || (0..len).flat_map(|row| (0..len).map(move |column| (row, column)));
        let forward = entries().map(|(mode, point)| pairs[mode].1[point] * roots[point]).collect();
        let backward = entries().map(|(point, mode)| pairs[mode].1[point] / roots[point]).collect();
        (pairs.into_iter().map(|(value, _)| value).collect(), Eigenbasis { forward, backward, is_mirrored })
    }
}

/// The eigenvalues of a symmetric `matrix` of `len` rows in increasing order, each with its unit eigenvector.
fn eigenpairs(mut matrix: Vec<f64>, len: usize) -> Vec<(f64, Vec<f64>)> {
    let mut vectors: Vec<Vec<f64>> =
        (0..len).map(|row| (0..len).map(|column| f64::from(row == column)).collect()).collect();
    (0..len.saturating_sub(2)).for_each(|row| reflect(&mut matrix, &mut vectors, row));
    let mut values: Vec<f64> = (0..len).map(|row| matrix[row * len + row]).collect();
    let beside = (0..len).map(|row| if row + 1 < len { matrix[row * len + row + 1] } else { 0.0 });
    rotate(&mut values, &mut beside.collect::<Vec<_>>(), &mut vectors);
    let mut pairs = Vec::from_iter(values.into_iter().map(|value| value.max(0.0)).zip(vectors));
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `vector -= times (vector · unit) unit`
fn subtract(vector: &mut [f64], unit: &[f64], times: f64) {
    let amount = times * dot(vector, unit);
    vector.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= amount * unit);
}

/// One Householder reflection: zeroes a row and its column beyond the first off-diagonal, and applies the reflection
/// to `vectors`.
fn reflect(matrix: &mut [f64], vectors: &mut [Vec<f64>], row: usize) {
    let len = vectors.len();
    let mut normal = matrix[row * len + row + 1..(row + 1) * len].to_vec();
    if normal[1..].iter().all(|&entry| entry == 0.0) {
        return;
    }
    normal[0] += dot(&normal, &normal).sqrt().copysign(normal[0]);
    let norm = dot(&normal, &normal).sqrt();
    normal.iter_mut().for_each(|entry| *entry /= norm);

    let mirror_rows = |rows: &mut dyn Iterator<Item = &mut [f64]>| {
        let (mut rows, mut along): (Vec<_>, _) = (rows.skip(row + 1).collect(), vec![0.0; len]);
        for (row, weight) in rows.iter().zip(&normal) {
            along.iter_mut().zip(row.iter()).for_each(|(sum, entry)| *sum += weight * entry);
        }
        for (row, weight) in rows.iter_mut().zip(&normal) {
            row.iter_mut().zip(&along).for_each(|(entry, sum)| *entry -= 2.0 * weight * sum);
        }
    };
    mirror_rows(&mut matrix.chunks_mut(len));
    mirror_rows(&mut vectors.iter_mut().map(Vec::as_mut_slice));
    matrix.chunks_mut(len).skip(row).for_each(|entries| subtract(&mut entries[row + 1..], &normal, 2.0));
}

/// Diagonalises the tridiagonal matrix whose entry `beside[n]` couples rows `n` and `n + 1`.
fn rotate(diagonal: &mut [f64], beside: &mut [f64], vectors: &mut [Vec<f64>]) {
    let len = diagonal.len();
    for top in 0..len {
        // With Wilkinson's shift, two or three sweeps part an eigenvalue from the rest.
        for _ in 0..100 {
            let is_cut =
                |&n: &usize| beside[n].abs() <= f64::EPSILON * (diagonal[n].abs() + diagonal[n + 1].abs());
            let bottom = (top..len - 1).find(is_cut).unwrap_or(len - 1);
            if bottom == top {
                break;
            }
            let gap = (diagonal[top + 1] - diagonal[top]) / (2.0 * beside[top]);
            let mut lead =
                diagonal[bottom] - diagonal[top] + beside[top] / (gap + gap.hypot(1.0).copysign(gap));
            let (mut sin, mut cos, mut moved) = (1.0, 1.0, 0.0);
            for n in (top..bottom).rev() {
                let (bulge, kept) = (sin * beside[n], cos * beside[n]);
                let radius = bulge.hypot(lead);
                beside[n + 1] = radius;
                (sin, cos) = if radius == 0.0 { (0.0, 1.0) } else { (bulge / radius, lead / radius) };
                let below = diagonal[n + 1] - moved;
                let turn = (diagonal[n] - below) * sin + 2.0 * cos * kept;
                moved = sin * turn;
                (diagonal[n + 1], lead) = (below + moved, cos * turn - kept);
                let [upper, lower] = &mut vectors[n..n + 2] else { unreachable!("the range has two rows") };
                for (a, b) in upper.iter_mut().zip(lower) {
                    (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
                }
            }
            diagonal[top] -= moved;
            (beside[top], beside[bottom]) = (lead, 0.0);
        }
    }
}
