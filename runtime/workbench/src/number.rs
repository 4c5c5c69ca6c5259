//! Numbers in messages.

/// A number in a message, to four significant digits.
pub(crate) fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A point or a vector in a message.
pub(crate) fn brief_vector(values: &[f64]) -> String {
    format!("({})", values.iter().map(|&value| brief(value)).collect::<Vec<_>>().join(", "))
}

/// A vector without the round-off in the components that should be zero, which is not worth reading.
pub(crate) fn without_noise(values: &[f64]) -> Vec<f64> {
    let noise = 1e-10 * values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    values.iter().map(|&value| if value.abs() < noise { 0.0 } else { value }).collect()
}

/// Says that a case needs more bytes than are `free` in a `place`.
pub fn shortage(qualifier: &str, needed: usize, free: usize, place: &str) -> String {
    let [needed, free] = [needed, free].map(|bytes| brief(bytes as f64 / 1e9));
    format!(
        "the case needs {qualifier}{needed} GB of memory, but {free} GB are available ({place}); use fewer cells, blocks, bodies or samples"
    )
}
