//! Which files in an output folder are results, and so may be replaced or removed.
//!
//! A result has a name that a run has claimed, and contents like those that a run writes. Runs note their claims in a
//! manifest. Release 1 kept none, so in its folders the tables of the case in the checkpoint count instead.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use halocline_workbench::staged::{self, SUFFIX};

use super::checkpoint::Checkpoint;
use super::error::{Context, OutputError, Result, if_present};
use super::layout::TableKind;
use super::names::{FIELDS, HISTORY, LINES, LOCK, OLD_XDMF, STATE, XDMF, list};
use super::recognise::{COMMON_KINDS, Kind, Resemblance};
use crate::expression::{Expression, Variables};

/// Lists the tables and plots that runs have written here, one a line.
const MANIFEST: &str = ".halocline-files";

/// The files of a run that depend on its case.
#[derive(Clone, Debug, Default)]
pub struct Files {
    /// The tables and plots that the run will write, by their paths within the folder.
    pub outputs: BTreeSet<String>,
    /// The files that the run reads, inside or outside the folder.
    pub inputs: Vec<PathBuf>,
    /// The kinds of table that the model writes.
    pub kinds: &'static [TableKind],
}

impl Files {
    /// The subfolders that may hold results.
    pub(super) fn subfolders(&self) -> impl Iterator<Item = &'static str> {
        self.kinds.iter().chain(&COMMON_KINDS).filter_map(|it| it.path.strip_suffix('/')).chain([FIELDS])
    }
}

/// What earlier runs have left, by paths within the folder.
#[derive(Debug, Default)]
pub(super) struct Inventory {
    /// The checkpoint comes first, so that a folder left half cleared cannot be resumed.
    pub results: Vec<String>,
    /// The results that the new run reads.
    pub inputs: Vec<String>,
    /// The temporary files of a run that was killed while it wrote them.
    pub unfinished: Vec<String>,
}

impl Inventory {
    /// Fails if a run with these `files` would replace one of its inputs, or anything but a result.
    pub fn take(folder: &Path, files: &Files) -> Result<Self> {
        let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        let inputs: HashSet<_> = files.inputs.iter().filter_map(|path| identity(path)).collect();
        let (claims, mut inventory) = (Claims::read(folder, files)?, Self::default());
        for name in present(folder, files)? {
            let (path, target) = (folder.join(&name), name.strip_suffix(SUFFIX));
            let known_as = target.map_or(&name[..], |it| if it == OLD_XDMF { XDMF } else { it });
            let Some(kind) = Kind::of(known_as, files.kinds)
                .filter(|_| target.is_none() || is_staged(known_as) && path.is_file())
            else {
                continue;
            };
            let is_claimed = claims.as_ref().is_some_and(|it| kind.is_standard() || it.covers(known_as));
            let is_needed = kind.is_standard() || files.outputs.contains(known_as);
            if !is_claimed && !is_needed {
                continue;
            }
            let is_result = match target.map_or_else(|| kind.likeness(&path), |_| Resemblance::Unclear) {
                Resemblance::Alike => is_claimed || kind.is_standard(),
                Resemblance::Unclear => is_claimed,
                Resemblance::Unlike => false,
            };
            let is_input = identity(&path).is_some_and(|it| inputs.contains(&it));
            let refuse = |reason| Err(OutputError::InTheWay { path: path.clone(), reason });
            match (is_needed, is_result) {
                (true, _) if is_input => return refuse("the case reads it"),
                (true, false) if is_claimed => return refuse("it is damaged or is not a result"),
                (true, false) => return refuse("it is not the result of a run in this folder"),
                (false, false) => {}
                (_, true) if is_input => inventory.inputs.push(name),
                (_, true) if target.is_some() => inventory.unfinished.push(name),
                (_, true) => inventory.results.push(name),
            }
        }
        inventory.results.sort_by_key(|name| (name != STATE, name != XDMF));
        Ok(inventory)
    }
}

/// Whether a run writes this file under a temporary name. A table that grows by rows is written in place.
fn is_staged(name: &str) -> bool {
    !name.ends_with(".csv") || Path::new(name).starts_with(LINES)
}

/// Every entry of the folder that might be a result or stand in the way of one.
fn present(folder: &Path, files: &Files) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::from_iter(list(folder)?);
    for subfolder in files.subfolders() {
        names.extend(list(&folder.join(subfolder))?.iter().map(|name| format!("{subfolder}/{name}")));
    }
    // Where the file system ignores case, a listing may spell an output's name differently.
    names.extend(files.outputs.iter().filter(|name| folder.join(name).exists()).cloned());
    Ok(names)
}

/// Notes that the tables and plots of a run, and those that it has `kept` from earlier ones, are results.
pub(super) fn claim<'a>(
    folder: &Path,
    files: &'a Files,
    kept: impl Iterator<Item = &'a String>,
) -> Result<()> {
    let mut names = BTreeSet::from_iter(files.outputs.iter().chain(kept));
    names.retain(|name| Kind::of(name, files.kinds).is_some_and(|it| !it.is_standard()));
    let (path, text) =
        (folder.join(MANIFEST), String::from_iter(names.iter().map(|name| format!("{name}\n"))));
    if fs::read_to_string(&path).is_ok_and(|present| present == text) {
        return Ok(());
    }
    Ok(staged::replace(&path, &text)?)
}

/// The tables and plots that earlier runs have written.
struct Claims {
    names: HashSet<String>,
    /// For each section with an `array`, the number of copies. Their tables are `KEY-0.csv`, `KEY-1.csv` and so on.
    arrays: HashMap<String, u64>,
}

impl Claims {
    /// Reads the claims in a folder. `None` if no run has used the folder.
    fn read(folder: &Path, files: &Files) -> Result<Option<Self>> {
        let manifest = folder.join(MANIFEST);
        if let Some(listed) = if_present(fs::read(&manifest)).context("read", &manifest)? {
            let names = String::from_utf8_lossy(&listed).lines().map(String::from).collect();
            return Ok(Some(Self { names, arrays: HashMap::new() }));
        }
        let is_result = |name| {
            Kind::of(name, files.kinds)
                .is_some_and(|it| it.likeness(&folder.join(name)) == Resemblance::Alike)
        };
        if !(folder.join(LOCK).is_file() || is_result(STATE) || is_result(HISTORY)) {
            return Ok(None);
        }
        let case = Checkpoint::open(folder).ok().and_then(|it| it.provenance?.case.parse().ok());
        // Where the checkpoint is gone or damaged, the present case is the best guess. Plots are
        // always guessed from the present case.
        let mut names = HashSet::from_iter(files.outputs.clone());
        names.retain(|name| case.is_none() || Kind::of(name, files.kinds) == Some(Kind::Plot));
        let mut claims = Self { names, arrays: HashMap::new() };
        let case = toml::Value::Table(case.unwrap_or_default());
        files.kinds.iter().chain(&COMMON_KINDS).for_each(|kind| claims.add_tables(&case, kind));
        Ok(Some(claims))
    }

    /// Adds the tables of one `kind` that an earlier `case` asks for. The files that such a case names may be gone, so
    /// it is not read as a whole.
    fn add_tables(&mut self, case: &toml::Value, TableKind { path, key, .. }: &TableKind) {
        let Some(value) = key.split('.').try_fold(case, |table, key| table.get(key)) else { return };
        if !path.ends_with('/') {
            self.names.insert(path.to_string());
        }
        for item in value.as_array().into_iter().flatten() {
            let Some(name) = item.get("name").and_then(|it| it.as_str()) else { continue };
            match item.get("array") {
                Some(array) => _ = self.arrays.insert(format!("{path}{name}"), copies(array)),
                None => _ = self.names.insert(format!("{path}{name}.csv")),
            }
        }
    }

    fn covers(&self, name: &str) -> bool {
        let numbered = name.strip_suffix(".csv").and_then(|stem| stem.rsplit_once('-'));
        let is_copy = |(array, number): (&str, &str)| {
            let index = number.parse::<u64>().ok().filter(|index| index.to_string() == number);
            self.arrays.get(array).zip(index).is_some_and(|(&copies, index)| index < copies)
        };
        self.names.contains(name) || numbered.is_some_and(is_copy)
    }
}

/// The product of an array's counts, which may be given as expressions.
fn copies(array: &toml::Value) -> u64 {
    let count = |value: &toml::Value| match value {
        toml::Value::String(text) => Expression::parse(text, Variables::None).ok()?.as_constant(),
        other => other.as_float().or(other.as_integer().map(|count| count as f64)),
    };
    let counts = array.get("count").and_then(toml::Value::as_array).into_iter().flatten();
    counts.map(|value| count(value).unwrap_or(0.0)).product::<f64>().round() as u64
}
