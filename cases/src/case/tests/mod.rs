mod domain;
mod geometry;
mod loading;
mod markers;
mod overrides;
mod properties;
mod schema;
mod sections;

use std::path::Path;

use halocline_bodies::case::{Coupling, Immersed};
use halocline_bodies::geometry::{Marker, Shape, Vector};
use halocline_driver::case::{Output, Step, Stop, Time};
use halocline_driver::expression::Expression;
use halocline_driver::input::{CaseError, Origin, Source, text};
use halocline_flow::case::{Case, Diffusion, Fluid, Names, Scheme, Side, read};
use halocline_runtime::{Axis, Precision};

use crate::Schemes;
use crate::gallery::GALLERY;

/// A small 2-D case. Tests cite its line numbers.
const CAVITY: &str = r#"# A cavity.
[domain]
x = { min = 0, max = "2*pi", cells = 20 }
y = { min = -1, max = 1.0, cells = "0.7/0.1" }
[boundary]
x = "periodic"
y = "wall"
y_max = { type = "wall", velocity = ["sin(t)", 0] }
[fluid]
viscosity = "1/200"
[time]
dt = 0.02
steps = 20
[[body]]
name = "Rod 1.é"
shape = { type = "circle", diameter = 0.5 }
"#;

fn parse(text: &str, overrides: &[&str]) -> Result<Case, CaseError> {
    let overrides: Vec<_> = overrides.iter().map(|&setting| setting.into()).collect();
    read(&Source::parse("cavity", text, &overrides, GALLERY)?, &Schemes::stock().names())
}

fn load(path: impl AsRef<Path>) -> Result<Case, CaseError> {
    read(&Source::load(path.as_ref(), &[], GALLERY)?, &Schemes::stock().names())
}

fn constants(values: [f64; 3]) -> [Expression; 3] {
    values.map(Expression::constant)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, CaseError>, place: &str, cause: &str) {
    let error = result.expect_err(cause);
    assert!(error.place == place && error.message.contains(cause), "wanted {place}: {cause}\ngot {error}");
}
