//! The order conditions: one for each rooted tree (Butcher), with a colour on each node for a pair of tables.

use super::{Rows, TOLERANCE, Table};

const HIGHEST: usize = 8;

/// A tree, as the product over its root's subtrees at each stage, and the product of those subtrees' densities.
type Tree = (Vec<f64>, f64);

impl Table {
    /// The order for nonlinear problems, up to 8. The Crank–Nicolson part of a low-storage scheme does not count.
    pub fn order(&self) -> usize {
        match self {
            Self::Adams(weights) => {
                let moment = |power: i32| {
                    weights.iter().zip(0..).map(|(b, j)| b * f64::from(-j).powi(power)).sum::<f64>()
                };
                (0..)
                    .take_while(|&power| (moment(power) - 1.0 / f64::from(power + 1)).abs() < TOLERANCE)
                    .count()
            }
            Self::RungeKutta { explicit, implicit: Some(implicit), low_storage: None } => {
                of_tables(&[explicit, implicit])
            }
            Self::RungeKutta { explicit, .. } => of_tables(&[explicit]),
        }
    }
}

fn of_tables(tables: &[&Rows]) -> usize {
    // For each number of nodes: the trees, and the same as subtrees, which one of the tables has been applied to.
    let mut trees: Vec<Vec<Tree>> = vec![vec![(vec![1.0; tables[0].len() + 1], 1.0)]];
    let mut subtrees: Vec<Vec<Tree>> = Vec::new();
    for nodes in 1..=HIGHEST {
        let apply = |(values, density): &Tree, rows: &Rows| {
            let stages = rows.iter().map(|row| row.iter().zip(values).map(|(a, value)| a * value).sum());
            (Vec::from_iter([0.0].into_iter().chain(stages)), density * nodes as f64)
        };
        let applied = Vec::from_iter(
            trees[nodes - 1].iter().flat_map(|tree| tables.iter().map(|rows| apply(tree, rows))),
        );
        if applied
            .iter()
            .any(|(values, density)| (values[values.len() - 1] - 1.0 / density).abs() > TOLERANCE)
        {
            return nodes - 1;
        }
        subtrees.push(applied);
        let mut larger = Vec::new();
        for (stems, branches) in trees.iter().zip(subtrees.iter().rev()) {
            for (stem, branch) in
                stems.iter().flat_map(|stem| branches.iter().map(move |branch| (stem, branch)))
            {
                larger.push((stem.0.iter().zip(&branch.0).map(|(a, b)| a * b).collect(), stem.1 * branch.1));
            }
        }
        trees.push(larger);
    }
    HIGHEST
}
