//! What a direct solve does along one axis.

use std::ops::Range;

use super::eigen::{DenseOperator, Eigenbasis};
use super::fourier::Fourier;
use super::line::{Ends, Line, Rows};
use crate::{Axis, LineStep};

/// The direction of a transform.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From points to modes.
    Forward,
    /// From modes to points.
    Backward,
}

/// The operator along one axis, in the form in which a [`Plan`](super::Plan) inverts it.
pub struct Factor {
    /// The index of the first unknown.
    pub(super) first: usize,
    /// One for each unknown, in the order of the modes. They are zero along a tridiagonal axis.
    pub(super) eigenvalues: Vec<f64>,
    pub(super) method: Method,
}

pub enum Method {
    /// The points are modes already.
    Diagonal,
    Fourier(Fourier),
    Matrix(Eigenbasis),
    Tridiagonal(Rows),
}

impl Factor {
    /// An axis that needs no transform, because its points are modes already.
    pub fn diagonal(eigenvalues: Vec<f64>) -> Self {
        Self { first: 0, eigenvalues, method: Method::Diagonal }
    }

    /// A dense operator, diagonalised by its eigenvectors.
    pub fn dense(operator: DenseOperator) -> Self {
        let (eigenvalues, basis) = operator.diagonalise(false);
        Self { first: 0, eigenvalues, method: Method::Matrix(basis) }
    }

    /// An operator with these eigenvalues. `forward` takes points to modes and `backward` modes to points, both by rows.
    ///
    /// # Panics
    /// Unless both matrices are square, with a row for each eigenvalue.
    pub fn of_modes(eigenvalues: Vec<f64>, forward: Vec<f64>, backward: Vec<f64>) -> Self {
        assert_eq!([forward.len(), backward.len()], [eigenvalues.len().pow(2); 2]);
        let basis = Eigenbasis { forward, backward, is_mirrored: false };
        Self { first: 0, eigenvalues, method: Method::Matrix(basis) }
    }

    /// A symmetric operator on a uniform, periodic axis of `len` points. `symbol` gives its eigenvalue for a wavenumber in
    /// radians per cell.
    pub fn circulant(len: usize, symbol: impl Fn(f64) -> f64) -> Self {
        let fourier = Fourier::new(len, false, [None; 2]);
        let eigenvalues = fourier.modes.iter().map(|mode| symbol(mode.wavenumber)).collect();
        Self { first: 0, eigenvalues, method: Method::Fourier(fourier) }
    }

    pub(super) fn tridiagonal(axis: &Axis, staggered: bool, ends: Ends) -> Self {
        let line = Line::new(axis, staggered, ends);
        Self { first: line.first, ..Self::of_rows(line.into()) }
    }

    pub(super) fn of_rows(rows: Rows) -> Self {
        Self { first: 0, eigenvalues: vec![0.0; rows.widths.len()], method: Method::Tridiagonal(rows) }
    }

    /// Diagonalised by a Fourier, cosine or sine transform if `axis` is uniform, and otherwise by its eigenvectors.
    pub fn diagonalised(axis: &Axis, staggered: bool, ends: Ends) -> Self {
        let line = Line::new(axis, staggered, ends);
        if line.len() == 0 {
            return Self { first: line.first, ..Self::diagonal(Vec::new()) };
        }
        if !axis.is_uniform() {
            let operator = DenseOperator::of_line(&line, ends[0].is_none());
            let is_mirrored = operator.is_mirrored();
            let (eigenvalues, basis) = operator.diagonalise(is_mirrored);
            return Self { first: line.first, eigenvalues, method: Method::Matrix(basis) };
        }
        let fourier = Fourier::new(line.len(), staggered, ends);
        let modified = fourier.modes.iter().map(|mode| 2.0 * (mode.wavenumber / 2.0).sin() / axis.spacing());
        Self {
            first: line.first,
            eigenvalues: modified.map(|it| it * it).collect(),
            method: Method::Fourier(fourier),
        }
    }

    /// The diagonal factor that remains at `indices` once this axis has been transformed.
    pub(super) fn modes(&self, indices: Range<usize>) -> Self {
        let [start, end] = [indices.start, indices.end].map(|index| index.saturating_sub(self.first));
        Self { first: indices.len() - (end - start), ..Self::diagonal(self.eigenvalues[start..end].into()) }
    }

    /// An eigenvalue for each layer along `axis`. A layer of boundary faces stays zero, so any positive value does
    /// for it.
    pub fn by_layer(&self, axis: &Axis) -> Vec<f64> {
        [&vec![axis.spacing().powi(-2); self.first], &self.eigenvalues[..]].concat()
    }

    /// Whether index 0 is a face on the boundary, and so is not an unknown.
    pub fn starts_on_boundary(&self) -> bool {
        self.first > 0
    }

    pub(super) fn step(&self) -> LineStep {
        match self.method {
            Method::Diagonal => LineStep::None,
            Method::Fourier(_) | Method::Matrix(_) => LineStep::Transform,
            Method::Tridiagonal(_) => LineStep::Tridiagonal,
        }
    }

    pub(super) fn is_periodic_fourier(&self) -> bool {
        matches!(&self.method, Method::Fourier(fourier) if fourier.is_periodic)
    }

    pub(super) fn is_tridiagonal(&self) -> bool {
        matches!(self.method, Method::Tridiagonal(_))
    }
}

/// The index, among the modes of a periodic axis, of the cosine with `turns` periods along the axis.
pub fn place_of_turns(turns: usize) -> usize {
    (2 * turns).saturating_sub(1)
}
