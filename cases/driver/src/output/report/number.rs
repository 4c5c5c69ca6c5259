//! Numbers as a reader wants to see them.

use halocline_workbench::number::significant;

/// Stands for a figure that the run does not have.
pub const ABSENT: &str = "–";

/// A count with its thousands marked.
pub fn count(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", count(value / 1000), value % 1000) }
}

pub fn duration(seconds: f64) -> String {
    in_units(seconds, &[(1e-6, "µs"), (1e-3, "ms"), (1.0, "s"), (60.0, "min"), (3600.0, "h")])
}

pub fn bytes(amount: u64) -> String {
    in_units(amount as f64, &[(1024.0, "KiB"), (1_048_576.0, "MiB"), (1_073_741_824.0, "GiB")])
}

/// Uses the largest of the increasing `units` that `value` reaches, or else the smallest.
fn in_units(value: f64, units: &[(f64, &str)]) -> String {
    let (size, unit) = units.iter().rfind(|(size, _)| value >= *size).unwrap_or(&units[0]);
    if value.is_finite() { format!("{} {unit}", significant(value / size, 3)) } else { ABSENT.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        let values = [0.1 + 0.2, -0.0, 1234.56, -1.5e-12, 1e300, 999_999.0, 100.0, f64::NAN];
        let expected = ["0.3", "0", "1235", "−1.5e−12", "1e300", "1e6", "100", "NaN"];
        assert_eq!(values.map(|value| significant(value, 4)), expected);
        assert_eq!([999, 4_004_096].map(count), ["999", "4,004,096"]);
        assert_eq!([2e-7, 0.01234, 90.0, f64::NAN].map(duration), ["0.2 µs", "12.3 ms", "1.5 min", ABSENT]);
        assert_eq!(bytes(3 << 29), "1.5 GiB");
    }
}
