//! The options of a command whose result is a table and a plot.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use crate::console::{Outcome, note, say};
use crate::plot::Figure;

/// How a command with a table and a plot gives them.
#[derive(Args)]
pub struct Presentation {
    /// Print JSON, and plot only if asked
    #[arg(long)]
    json: bool,
    /// Where to write the plot, as SVG [default: in out/]
    #[arg(long, value_name = "FILE", value_parser = svg_path)]
    plot: Option<PathBuf>,
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_none_or(|it| it.eq_ignore_ascii_case("svg"));
    is_svg.then(|| text.into()).ok_or("a plot is SVG, so its name must end in .svg")
}

impl Presentation {
    /// Prints the result as JSON or by `text`, and writes the figure. `file` is its default name.
    pub fn show(
        &self,
        result: &impl Serialize,
        text: impl FnOnce() -> Outcome,
        figure: Option<Figure<'_>>,
        file: &str,
    ) -> Outcome {
        if self.json {
            say(serde_json::to_string_pretty(result).expect("results have only text for keys"))?
        } else {
            text()?
        }
        let path = self.plot.clone().or_else(|| (!self.json).then(|| Path::new("out").join(file)));
        let Some((figure, path)) = figure.zip(path) else { return Ok(()) };
        match figure.write(&path) {
            Ok(()) => note(format!("plot: {}", path.display())),
            // The user did not ask for this plot, so failing to write it is no error.
            Err(error) if self.plot.is_none() => note(format!("note: no plot: {error}")),
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}
