//! Adding results to a tuning file. Its pins, its comments and its other entries stay as they are.

use std::path::Path;

use halocline_runtime::{Error, Result};
use serde::{Deserialize, Serialize};
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table};

use super::{Context, FORMAT, Saved, Setting, context_of};
use crate::staged;

const HEADING: &str =
    "# Schedules for Halocline's kernels. `tune --save` writes [[tuned]]; [[pinned]] is yours.";

/// The result of one search.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub context: Context,
    pub setting: Setting,
}

/// The text of the tuning file at `path`, or that of a new one. Any other file is refused.
fn read(path: &Path) -> Result<String> {
    if !path.exists() {
        return Ok(format!("{HEADING}\nformat = {FORMAT}\n"));
    }
    let refusal = |error| Error::Invalid(format!("cannot add to a file that is no tuning file: {error}"));
    Saved::load(path).map_err(refusal)?;
    std::fs::read_to_string(path)
        .map_err(|error| Error::system(format!("cannot read {}: {error}", path.display()), error))
}

/// Finds out before a search whether its results can be saved.
pub fn check_writable(path: &Path) -> Result<()> {
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(Error::Invalid(format!("there is no folder {} to save in", folder.display()))),
        None => read(path).map(drop),
    }
}

/// Writes `entries` to the file, each in place of any for the same kernel, device and grid.
pub fn save(path: &Path, entries: &[Entry]) -> Result<()> {
    let text = read(path)?;
    let mut document: DocumentMut =
        text.parse().map_err(|error| Error::Invalid(format!("{}: {error}", path.display())))?;
    let groups = document.entry("tuned").or_insert(ArrayOfTables::new().into());
    let groups = groups.as_array_of_tables_mut().expect("the file has been checked");
    for Entry { name, context, setting } in entries {
        let known = groups.iter().position(|group| context_of(group).as_ref() == Ok(context));
        let index = known.unwrap_or_else(|| {
            let mut group = table(context);
            group["kernels"] = Item::Table(Table::new());
            groups.push(group);
            groups.len() - 1
        });
        let (group, mut line) =
            (groups.get_mut(index).expect("it was just found"), table(setting).into_inline_table());
        if let Some(old) = group["kernels"].get(name).and_then(Item::as_value) {
            *line.decor_mut() = old.decor().clone();
        }
        group["kernels"][name] = line.into();
    }
    // A link may share one file among several cases.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    staged::replace(&target, &document.to_string()).map_err(|error| Error::system(error.to_string(), error))
}

fn table(value: &impl Serialize) -> Table {
    toml_edit::ser::to_document(value).expect("it is a struct of plain values").as_table().clone()
}
