//! A case file that has been parsed and overridden, before its keys are read.

use std::path::{Path, PathBuf};

use super::document::{self, Node};
use super::error::{CaseError, Origin};
use super::files::{Inputs, check_room};
use super::gallery::Gallery;
use super::keys::Kind;
use super::reader::Entry;
use super::{overrides, text};
use crate::expression::nearest;

/// The size limit of a case file, in MiB.
const MAX_MEBIBYTES: u64 = 4;

/// The approximate bytes of memory that parsing takes per byte of a case, comments aside.
const PARSING_BYTES: usize = 60;

pub struct Source {
    /// The file's stem, or the name in the gallery.
    pub name: String,
    /// The TOML as run. With overrides it is written anew and has no comments.
    pub text: String,
    /// The file that the case was read from, if any.
    pub path: Option<PathBuf>,
    /// Reads the files that the case names.
    pub inputs: Inputs,
    document: Node,
}

impl Source {
    /// A file, or else the case of that name in the gallery. `overrides` are `KEY=VALUE` texts, applied in order.
    pub fn load(path: &Path, overrides: &[String], gallery: Gallery) -> Result<Self, CaseError> {
        let label = path.to_string_lossy();
        // A folder of results may well be named after its gallery case.
        if let Some(text) = gallery.text(&label).filter(|_| !path.is_file()) {
            return Self::parse(&label, text, overrides, gallery);
        }
        let file = Origin::file(&label);
        if let Ok(false) = path.try_exists() {
            return Err(file.error(match nearest(&label, gallery.cases.iter().map(|it| it.0)) {
                Some(closest) => format!("no such file or gallery case; the nearest case is `{closest}`"),
                None => "no such file".into(),
            }));
        }
        let text = text::read(path, MAX_MEBIBYTES).map_err(|cause| file.error(cause))?;
        let inputs = Inputs::new(path.parent().unwrap_or(Path::new("")), gallery);
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
        Ok(Self { name, path: Some(path.into()), ..Self::new(&label, text, overrides, inputs)? })
    }

    /// A case from its text. Paths in it are relative to the working folder, and errors cite `name`.
    pub fn parse(name: &str, text: &str, overrides: &[String], gallery: Gallery) -> Result<Self, CaseError> {
        Self::new(name, text::normalise(text), overrides, Inputs::new(Path::new(""), gallery))
    }

    fn new(name: &str, text: String, overrides: &[String], inputs: Inputs) -> Result<Self, CaseError> {
        check_room(parsing_bytes(&text)).map_err(|cause| Origin::file(name).error(cause))?;
        let mut document = document::parse(name, &text)?;
        for setting in overrides {
            overrides::apply(&mut document, setting)?;
        }
        let text = if overrides.is_empty() { text } else { document::write(&document)? };
        Ok(Self { name: name.into(), text, path: None, inputs, document })
    }

    /// Whether the document has this section, for choosing the model that is to read it.
    pub fn has(&self, section: &str) -> bool {
        self.document.get(section).is_some()
    }

    /// The whole document, which may have the declared `keys`.
    pub fn root<'a>(&'a self, keys: &'a Kind) -> Entry<'a> {
        Entry::root(&self.document, keys)
    }
}

/// The approximate memory that parsing `text` takes. The allocator keeps that memory afterwards.
pub fn parsing_bytes(text: &str) -> usize {
    PARSING_BYTES * text.lines().filter(|line| !line.starts_with('#')).map(str::len).sum::<usize>()
}
