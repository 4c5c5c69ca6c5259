//! Numbers in messages and on plots.

/// A number in a message, to four significant digits.
pub fn format_number(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A point or a vector in a message.
pub fn format_vector(values: &[f64]) -> String {
    format!("({})", values.iter().map(|&value| format_number(value)).collect::<Vec<_>>().join(", "))
}

/// A vector without the round-off in the components that should be zero, which is not worth reading.
pub fn without_noise(values: &[f64]) -> Vec<f64> {
    let noise = 1e-10 * values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    values.iter().map(|&value| if value.abs() < noise { 0.0 } else { value }).collect()
}

/// `value` to `digits` significant figures, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    let text = match (exponent.parse(), scientific.parse::<f64>()) {
        (Ok(-3..=5), Ok(rounded)) => (rounded + 0.0).to_string(),
        _ if mantissa.contains('.') => {
            format!("{}e{exponent}", mantissa.trim_end_matches('0').trim_end_matches('.'))
        }
        _ => scientific,
    };
    text.replace('-', "−")
}
