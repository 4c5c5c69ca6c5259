//! The released type of a case.

#[cfg(test)]
mod tests;

use std::path::Path;

use halocline_driver::input::Source;
use halocline_driver::{Error, Result};
use halocline_flow::case::Names;
use halocline_runtime::Domain;

use crate::gallery::GALLERY;
use crate::schemes::Schemes;

/// A validated case.
#[derive(Clone, Debug, PartialEq)]
pub struct Case(pub(crate) halocline_flow::case::Case);

impl Case {
    /// Reads a case file or, if there is no such file, the gallery case of that name.
    ///
    /// `overrides` are `KEY=VALUE` texts, applied in order.
    pub fn load(
        file_or_gallery_name: impl AsRef<Path>,
        overrides: &[String],
        schemes: &Schemes,
    ) -> Result<Self> {
        Self::read(&Source::load(file_or_gallery_name.as_ref(), overrides, GALLERY)?, schemes)
    }

    /// Reads a case from its text. Paths in it are relative to the working folder.
    pub fn from_toml(text: &str, overrides: &[String], schemes: &Schemes) -> Result<Self> {
        Self::read(&Source::parse("case", text, overrides, GALLERY)?, schemes)
    }

    fn read(source: &Source, schemes: &Schemes) -> Result<Self> {
        if source.has(halocline_equations::case::SECTION) {
            return Err(Error::Case(format!(
                "{} has an [equation], so it is no flow; the command line runs it",
                source.name
            )));
        }
        Ok(Self(halocline_flow::case::read(source, &schemes.names())?))
    }

    /// The domain and its cells.
    pub fn domain(&self) -> &Domain {
        &self.0.domain
    }
}

/// The JSON Schema of case files, with the `names` of the registered operators.
pub(crate) fn schema(names: &Names) -> String {
    halocline_flow::case::keys(names).json_schema("Halocline case", 2)
}
