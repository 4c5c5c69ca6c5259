//! What is measured of the velocity after every step.

use halocline_driver::Result;
use halocline_runtime::{Block, Faces, Field, Ranks};

/// What is measured of the velocity after every step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// The volume mean of ½|u|².
    pub kinetic_energy: f64,
    /// The largest magnitude of the divergence in any cell.
    pub max_divergence: f64,
    /// The Courant number of a unit step: the largest Σ|uᵢ|/hᵢ in any cell, or on a lattice |u|/h.
    pub max_rate: f64,
}

impl Measures {
    #[doc(hidden)]
    pub fn new(kinetic_energy: f64, max_divergence: f64, max_rate: f64) -> Self {
        Self { kinetic_energy, max_divergence, max_rate }
    }

    /// Includes the measures of one block. Unlike `f64::max`, this keeps a NaN.
    #[doc(hidden)]
    pub fn include(&mut self, energy: f64, divergence: f64, rate: f64) {
        let greater = |a: f64, b: f64| if a > b || a.is_nan() { a } else { b };
        self.kinetic_energy += energy;
        (self.max_divergence, self.max_rate) =
            (greater(self.max_divergence, divergence), greater(self.max_rate, rate));
    }

    /// Combines the measures of all ranks.
    #[doc(hidden)]
    pub fn across(self, ranks: &Ranks) -> Self {
        let ([kinetic_energy], [max_divergence, max_rate]) =
            (ranks.sums([self.kinetic_energy]), ranks.maxima([self.max_divergence, self.max_rate]));
        Self { kinetic_energy, max_divergence, max_rate }
    }
}

/// The point at which a component of the velocity is largest, or the first at which one is not finite.
pub fn fastest<'a>(velocities: impl Iterator<Item = (&'a Block, &'a Faces)>) -> Result<[f64; 3]> {
    let (mut largest, mut place, mut ranks) = (-1.0, [0.0; 3], Ranks::default());
    for (block, component) in
        velocities.flat_map(|(block, u)| u.iter().map(move |component| (block, component)))
    {
        ranks = block.device().ranks().clone();
        component.view().for_each(|index, value| {
            let speed = if value.is_nan() { f64::INFINITY } else { value.abs() };
            if speed > largest {
                let cells =
                    [0, 1, 2].map(|a| index[a] as f64 + if component.is_staggered(a) { 0.0 } else { 0.5 });
                (largest, place) = (speed, block.grid().point(cells));
            }
        })?;
    }
    let (all, _) = ranks.concatenate(&[largest, place[0], place[1], place[2]]);
    let fastest = all.as_chunks::<4>().0.iter().rev().max_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(fastest.map_or(place, |&[_, x, y, z]| [x, y, z]))
}

/// The value of a field in one cell.
pub fn value_at(field: &Field, cell: [usize; 3]) -> Result<f64> {
    let mut value = 0.0;
    field.region(&cell.map(|index| index as isize..index as isize + 1)).for_each(|_, it| value = it)?;
    Ok(value)
}
