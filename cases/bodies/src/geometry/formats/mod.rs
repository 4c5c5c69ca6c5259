//! Geometry files.

pub mod airfoil;
pub mod obj;
pub mod outline;
mod points;
pub mod stl;

/// For the error about a file that is in none of the formats.
pub const KNOWN: &str = "the formats that are read are .stl and .obj meshes, airfoils in .dat, .txt or .csv, and an outline's lines of x and y under any other extension";

/// What is wrong with a file, and the line at fault if there is one.
#[derive(Debug, PartialEq, Eq)]
pub struct Fault {
    pub line: Option<usize>,
    pub cause: String,
}

impl Fault {
    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    fn whole(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }
}

/// A coordinate. Exporters that follow their locale write a decimal comma, and Fortran a `D` for the exponent.
fn number(word: &str) -> Option<f64> {
    let plain = || word.replace(',', ".").replace(['d', 'D'], "e").replace('−', "-").parse().ok();
    word.parse().ok().or_else(plain).filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests;
