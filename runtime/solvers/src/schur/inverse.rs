//! The inverse of the Schur complement in each mode, on the host.

use halocline_runtime::in_parallel;

/// The rows that one thread multiplies at a time.
const ROWS: usize = 32;
/// Fewer entries than this are not worth a task.
const GRAIN: usize = 1 << 14;

pub struct Inverse {
    len: usize,
    panels: Vec<Panel>,
}

/// Up to [`ROWS`] rows of one matrix.
struct Panel {
    mode: usize,
    first_row: usize,
    columns: Vec<[f64; ROWS]>,
    product: [f64; ROWS],
}

impl Inverse {
    /// Inverts `matrices` of `len` rows each, which are stored by columns.
    pub fn new(mut matrices: Vec<f64>, len: usize) -> Self {
        let mut matrices = Vec::from_iter(matrices.chunks_mut(len * len));
        in_parallel(&mut matrices, 1, |_, matrix| invert(matrix, len));
        let places = (0..matrices.len()).flat_map(|mode| (0..len).step_by(ROWS).map(move |row| (mode, row)));
        let panels = places.map(|(mode, first_row)| {
            let part =
                |column: &[f64]| std::array::from_fn(|n| column.get(first_row + n).copied().unwrap_or(0.0));
            Panel {
                mode,
                first_row,
                columns: matrices[mode].chunks(len).map(part).collect(),
                product: [0.0; ROWS],
            }
        });
        Self { len, panels: panels.collect() }
    }

    /// Multiplies the vector of each mode in place.
    pub fn multiply(&mut self, vectors: &mut [f64]) {
        let len = self.len;
        in_parallel(&mut self.panels, GRAIN / (ROWS * len), |_, Panel { mode, columns, product, .. }| {
            let mut sums = [0.0; ROWS];
            for (column, value) in columns.iter().zip(&vectors[*mode * len..]) {
                sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * value);
            }
            *product = sums;
        });
        for Panel { mode, first_row, product, .. } in &self.panels {
            let rows = ROWS.min(len - first_row);
            vectors[mode * len + first_row..][..rows].copy_from_slice(&product[..rows]);
        }
    }
}

/// Gauss–Jordan elimination in place. A nonsingular M-matrix needs no pivoting.
fn invert(matrix: &mut [f64], len: usize) {
    let mut columns = Vec::from_iter(matrix.chunks_mut(len));
    for step in 0..len {
        let pivot = std::mem::replace(&mut columns[step][step], 1.0);
        columns[step].iter_mut().for_each(|entry| *entry /= pivot);
        let chosen = columns[step].to_vec();
        in_parallel(&mut columns, GRAIN / len, |index, column| {
            if index != step && column[step] != 0.0 {
                let factor = std::mem::take(&mut column[step]);
                column.iter_mut().zip(&chosen).for_each(|(entry, chosen)| *entry -= factor * chosen);
            }
        });
    }
}
