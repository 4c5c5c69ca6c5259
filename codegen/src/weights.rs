//! Finite-difference weights, exactly.

use crate::Number;

/// The weights that give the `derivative`th derivative at zero from values at distinct `points`.
/// The weight of point j is Lⱼ⁽ᵐ⁾(0), where Lⱼ is its Lagrange polynomial and m is `derivative`.
pub fn weights(derivative: usize, points: &[Number]) -> Vec<Number> {
    let factorial = (1..=derivative as i64).fold(Number::ONE, |product, n| product * Number::integer(n));
    let weight = |own: &Number| {
        // The coefficients of Lⱼ up to xᵐ, built up one factor at a time.
        let mut polynomial = vec![Number::ZERO; derivative + 1];
        polynomial[0] = Number::ONE;
        for &other in points.iter().filter(|other| *other != own) {
            for power in (0..=derivative).rev() {
                let lower = if power > 0 { polynomial[power - 1] } else { Number::ZERO };
                polynomial[power] = (lower - other * polynomial[power]) / (*own - other);
            }
        }
        factorial * polynomial[derivative]
    };
    points.iter().map(weight).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_those_of_the_tables() {
        let text = |derivative, halves: &[i64]| {
            let points: Vec<Number> =
                halves.iter().map(|&n| Number::integer(n) / Number::integer(2)).collect();
            weights(derivative, &points).iter().map(Number::to_string).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(text(1, &[-3, -1, 1, 3]), "1/24 -9/8 9/8 -1/24");
        assert_eq!(text(2, &[-4, -2, 0, 2, 4]), "-1/12 4/3 -5/2 4/3 -1/12");
        assert_eq!(text(0, &[-3, -1, 1]), "-1/8 3/4 3/8");
    }
}
