//! The files of a baseline, and which declaration each is the record of.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::record::Record;
use crate::console::Failure;
use crate::verify::Declaration;

/// A file of the baseline, which need not exist yet, and whose declaration may be gone.
pub struct Entry {
    pub path: PathBuf,
    pub name: String,
    pub declaration: Option<Declaration>,
    /// The record, and the text that it was read from.
    pub recorded: Option<(Record, String)>,
}

/// Ends the name of an operator's record, before `.toml`. A kernel may have the operator's name.
const OPERATOR: &str = ".operator";

fn stem(declaration: Declaration) -> String {
    format!("{}{}", declaration.name(), if declaration.kernel().is_some() { "" } else { OPERATOR })
}

/// Reads the records of the `chosen` declarations, and if that is the `whole` set, every other record too. Any fault in
/// them is found here, before anything is written.
pub fn read(folder: &Path, chosen: &[Declaration], whole: bool) -> Result<Vec<Entry>, Failure> {
    let mut stems = BTreeMap::new();
    for &declaration in chosen {
        if stems.insert(stem(declaration), Some(declaration)).is_some() {
            let same = chosen.iter().filter(|it| stem(**it) == stem(declaration));
            return Err(Failure::input(format!(
                "several declarations are named `{}`, and would share a record: {}. Rename all but one, or name one \
                 to `verify` by its path",
                declaration.name(),
                Vec::from_iter(same.map(|it| it.path())).join(", ")
            )));
        }
    }
    let unreadable = |path: &Path, error| Failure::input(format!("cannot read {}: {error}", path.display()));
    if folder.exists() {
        for file in fs::read_dir(folder).map_err(|error| unreadable(folder, error))?.filter(|_| whole) {
            let name = file.map_err(|error| unreadable(folder, error))?.file_name();
            if let Some(stem) = name.to_str().and_then(|name| name.strip_suffix(".toml")) {
                stems.entry(stem.into()).or_default();
            }
        }
    }

    let (all, mut entries) = (Declaration::all(), Vec::new());
    for (own_stem, chosen) in stems {
        let (path, name) = (folder.join(format!("{own_stem}.toml")), own_stem.trim_end_matches(OPERATOR));
        let recorded = match fs::read_to_string(&path) {
            Err(error) if chosen.is_some() && path.exists() => return Err(unreadable(&path, error)),
            Err(_) => None,
            Ok(text) => match Record::parse(&text, name) {
                Ok(record) => Some((record, text)),
                Err(fault) if chosen.is_some() || fault.is_record => {
                    return Err(Failure::input(format!("{}{}", path.display(), fault.cause)));
                }
                Err(_) => None,
            },
        };
        let mut declaration = chosen;
        if chosen.is_none() {
            let Some((Record { crate_name, .. }, _)) = &recorded else { continue };
            let of_crate = Vec::from_iter(all.iter().copied().filter(|it| it.crate_name() == crate_name));
            // Otherwise the stock program, run in a user's crate, would remove the user's records.
            if of_crate.is_empty() {
                return Err(Failure::input(format!(
                    "{} is a record of the crate `{crate_name}`, of which this program has no declaration. Run that \
                     crate's own program, or delete the file",
                    path.display()
                )));
            }
            declaration = of_crate.into_iter().find(|&it| stem(it) == own_stem);
        }
        entries.push(Entry { path, name: name.into(), declaration, recorded });
    }
    Ok(entries)
}
