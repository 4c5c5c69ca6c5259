//! Time integrators as tables of coefficients: their order, their stability, and their stages in few registers.

mod order;
mod registers;
mod stability;

pub use registers::Stage;
use serde::{Deserialize, Serialize};

/// Coefficients that differ by less than this count as equal. Published tables have about 13 digits.
const TOLERANCE: f64 = 1e-11;
const MOST_STAGES: usize = 32;

type Rows = Vec<Vec<f64>>;

/// A time integrator. K is the tendency, and L its stiff linear part.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Table {
    /// With U₀ = uⁿ, Uᵢ₊₁ = uⁿ + Δt Σⱼ `explicit[i][j]` K(Uⱼ), and the last U is uⁿ⁺¹.
    RungeKutta {
        /// Row i has i + 1 entries.
        explicit: Rows,
        /// The weights of L Uⱼ, in place of those of `explicit`. Row i has i + 2 entries.
        implicit: Option<Rows>,
        /// γ and ζ of each stage, if it was given as Uᵢ₊₁ = Uᵢ + Δt (γ K(Uᵢ) + ζ K(Uᵢ₋₁)). L is then taken by Crank–Nicolson.
        low_storage: Option<Vec<[f64; 2]>>,
    },
    /// uⁿ⁺¹ = uⁿ + Δt Σⱼ bⱼ K(uⁿ⁻ʲ), for equal steps.
    Adams(Vec<f64>),
}

impl Table {
    pub(crate) fn butcher(explicit: Rows, implicit: Option<Rows>) -> Result<Self, String> {
        if !(1..=MOST_STAGES).contains(&explicit.len()) {
            return Err(format!("an integrator has 1 to {MOST_STAGES} stages"));
        }
        if let Some(row) = (0..explicit.len()).find(|&row| explicit[row].len() != row + 1) {
            let number = row + 1;
            return Err(format!(
                "row {number} needs {number} entries: leave out the first row, the diagonal and the times, and end with the weights"
            ));
        }
        if let Some(implicit) = &implicit {
            if implicit.len() != explicit.len() || implicit.iter().zip(2..).any(|(row, len)| row.len() != len)
            {
                return Err("the implicit table has the rows of the explicit one, each with one more entry for the diagonal".into());
            }
            for (row, own) in implicit.iter().enumerate() {
                let is_used = implicit
                    .iter()
                    .zip(&explicit)
                    .skip(row + 1)
                    .any(|(it, other)| it[row + 1] != other[row + 1]);
                if (total(own) - total(&explicit[row])).abs() > TOLERANCE {
                    return Err(format!(
                        "the two tables differ in the sum of row {}, which is the time of a stage",
                        row + 1
                    ));
                } else if own[row + 1] < 0.0 || (own[row + 1] == 0.0 && is_used) {
                    return Err(format!(
                        "the implicit table needs a positive diagonal entry in row {}",
                        row + 1
                    ));
                }
            }
        }
        Ok(Self::RungeKutta { explicit, implicit, low_storage: None })
    }

    pub(crate) fn low_storage(gamma: &[f64], zeta: &[f64]) -> Result<Self, String> {
        if gamma.len() != zeta.len() || gamma.len() > MOST_STAGES || zeta.first() != Some(&0.0) {
            return Err(format!(
                "γ and ζ each have an entry for each of up to {MOST_STAGES} stages, and ζ starts with 0"
            ));
        }
        let (mut explicit, mut implicit, mut row, mut stiff) =
            (Vec::new(), Vec::new(), Vec::new(), vec![0.0]);
        for (stage, (&gamma, &zeta)) in gamma.iter().zip(zeta).enumerate() {
            row.last_mut().into_iter().for_each(|previous| *previous += zeta);
            row.push(gamma);
            stiff[stage] += (gamma + zeta) / 2.0;
            stiff.push((gamma + zeta) / 2.0);
            explicit.push(row.clone());
            implicit.push(stiff.clone());
        }
        let pairs = Vec::from_iter(gamma.iter().zip(zeta).map(|(&gamma, &zeta)| [gamma, zeta]));
        // Crank–Nicolson cannot go back in time.
        let goes_forward = pairs.iter().all(|[gamma, zeta]| gamma + zeta > TOLERANCE);
        Ok(Self::RungeKutta {
            explicit,
            implicit: goes_forward.then_some(implicit),
            low_storage: goes_forward.then_some(pairs),
        })
    }

    /// Williamson's form: q = aᵢ q + Δt K(Uᵢ), and Uᵢ₊₁ = Uᵢ + bᵢ q.
    pub(crate) fn williamson(a: &[f64], b: &[f64]) -> Result<Self, String> {
        if a.len() != b.len() || a.first() != Some(&0.0) {
            return Err("a and b each have an entry for each stage, and a starts with 0".into());
        }
        let (mut rows, mut row, mut register) = (Vec::new(), Vec::new(), Vec::<f64>::new());
        for (a, b) in a.iter().zip(b) {
            register.iter_mut().for_each(|it| *it *= a);
            register.push(1.0);
            row.push(0.0);
            row.iter_mut().zip(&register).for_each(|(entry, it)| *entry += b * it);
            rows.push(row.clone());
        }
        Self::butcher(rows, None)
    }

    pub(crate) fn adams(weights: Vec<f64>) -> Result<Self, String> {
        if (2..=5).contains(&weights.len()) {
            Ok(Self::Adams(weights))
        } else {
            Err("an Adams method has 2 to 5 weights".into())
        }
    }

    /// The tendencies that one step computes.
    pub fn stage_count(&self) -> usize {
        if let Self::RungeKutta { explicit, .. } = self { explicit.len() } else { 1 }
    }

    /// A compact form for embedding in a binary.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("tables serialise")
    }

    /// Reads what [`Table::to_bytes`] of this same version wrote.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

fn total(row: &[f64]) -> f64 {
    row.iter().sum()
}

/// The weights of an Adams method for a step of `dt`, whose earlier tendencies lie these `ages` back, the first at 0.
/// The tendencies are interpolated to equal steps, which keeps the order.
pub fn adams_weights(weights: &[f64], ages: &[f64], dt: f64) -> Vec<f64> {
    let basis = |own: &f64, age: f64| {
        ages.iter().filter(|it| *it != own).map(|it| (age - it) / (own - it)).product::<f64>()
    };
    ages.iter()
        .map(|own| weights.iter().zip(0..).map(|(weight, n)| weight * basis(own, f64::from(n) * dt)).sum())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn butcher(rows: &[&[f64]]) -> Table {
        Table::butcher(rows.iter().map(|row| row.to_vec()).collect(), None).unwrap()
    }

    fn rk4() -> Table {
        butcher(&[&[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0], &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0]])
    }

    fn three_eighths() -> Table {
        butcher(&[&[1.0 / 3.0], &[-1.0 / 3.0, 1.0], &[1.0, -1.0, 1.0], &[0.125, 0.375, 0.375, 0.125]])
    }

    fn williamson3() -> Table {
        Table::williamson(&[0.0, -5.0 / 9.0, -153.0 / 128.0], &[1.0 / 3.0, 15.0 / 16.0, 8.0 / 15.0]).unwrap()
    }

    #[test]
    fn textbook_tables_have_their_orders() {
        let adams = Table::Adams(vec![23.0 / 12.0, -16.0 / 12.0, 5.0 / 12.0]);
        // Its polynomial is that of a third-order scheme, but it misses a nonlinear condition.
        let linear = butcher(&[&[1.0 / 3.0], &[0.0, 0.5], &[0.0, 0.0, 1.0]]);
        let tables =
            [butcher(&[&[0.9]]), butcher(&[&[1.0]]), linear, williamson3(), adams, rk4(), three_eighths()];
        assert_eq!(tables.map(|it| it.order()), [0, 1, 2, 3, 3, 4, 4]);
    }

    #[test]
    fn a_pair_has_only_the_order_of_its_coupling() {
        let midpoint = vec![vec![0.5], vec![0.0, 1.0]];
        let pair = |last: Vec<f64>| {
            Table::butcher(midpoint.clone(), Some(vec![vec![0.0, 0.5], last])).unwrap().order()
        };
        assert_eq!([pair(vec![0.0, 1.0, 0.0]), pair(vec![0.0, 0.0, 1.0])], [2, 1]);
    }

    #[test]
    fn stability_reaches_as_far_as_published() {
        let near =
            |table: Table, expected: [f64; 2]| (0..2).all(|n| (table.reach()[n] - expected[n]).abs() < 2e-3);
        assert!(near(rk4(), [2.785, 8_f64.sqrt()]) && near(williamson3(), [2.513, 3_f64.sqrt()]));
        assert!(near(Table::Adams(vec![23.0 / 12.0, -16.0 / 12.0, 5.0 / 12.0]), [6.0 / 11.0, 0.7236]));
        assert!(near(Table::Adams(vec![1.5, -0.5]), [1.0, 0.0]));
    }

    #[test]
    fn the_stages_give_back_the_table() {
        for (table, stores) in [(rk4(), false), (williamson3(), false), (three_eighths(), true)] {
            let Table::RungeKutta { explicit, .. } = &table else { unreachable!() };
            for is_incremental in [false, true] {
                let (stages, mut state, mut kept) =
                    (table.stages(is_incremental), vec![0.0; 4], vec![0.0; 4]);
                assert_eq!(stages.iter().any(|it| it.is_stored), stores);
                for (n, Stage { restarts, weights, earlier, .. }) in stages.into_iter().enumerate() {
                    for j in 0..4 {
                        let (base, new) = (if restarts { 0.0 } else { state[j] }, f64::from(j == n));
                        state[j] =
                            base + weights[0] * kept[j] + weights[1] * new + earlier.get(j).unwrap_or(&0.0);
                        kept[j] = weights[2] * kept[j] + weights[3] * new;
                        assert!((state[j] - explicit[n].get(j).unwrap_or(&0.0)).abs() < 1e-15);
                    }
                }
            }
        }
    }

    #[test]
    fn unequal_steps_give_the_known_adams_weights() {
        assert_eq!(adams_weights(&[1.5, -0.5], &[0.0, 2.0], 1.0), [1.25, -0.25]);
    }
}
