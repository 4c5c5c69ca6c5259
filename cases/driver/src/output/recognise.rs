//! Telling from its name and its contents whether a file in an output folder could be a result.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::layout::TableKind;
use super::names::{FIELDS, HISTORY, REPORT, STATE, SUMMARY, XDMF, snapshot_step};
use super::{h5, xdmf};

/// How much of the start of a file is examined.
const START_BYTES: u64 = 8192;
const HDF5_SIGNATURE: &str = "\u{fffd}HDF\r\n\x1a\n";

/// The tables that every model writes. A model's own kinds take precedence, and may give stricter headers.
pub(super) const COMMON_KINDS: [TableKind; 3] = [
    TableKind { path: HISTORY, key: "time", headers: &["step,time,dt,"] },
    TableKind { path: "probes/", key: "probe", headers: &["time,"] },
    TableKind { path: "lines/", key: "line", headers: &["distance,x,"] },
];

/// The kind of result that a file's name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// A checkpoint or a snapshot.
    Instant,
    /// `history.csv`, with the headers that it may have.
    History(&'static [&'static str]),
    Index,
    Summary,
    Report,
    /// Any other table, with the headers that it may have.
    Table(&'static [&'static str]),
    Plot,
}

/// How far the contents of a file agree with its [`Kind`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Resemblance {
    Alike,
    /// The file could be a result that is truncated or damaged.
    Unclear,
    Unlike,
}

impl Kind {
    /// The kind for a path within the output folder, if any. `kinds` are the model's kinds of table.
    pub fn of(name: &str, kinds: &[TableKind]) -> Option<Self> {
        let headers =
            |path: &str| kinds.iter().chain(&COMMON_KINDS).find(|it| it.path == path).map(|it| it.headers);
        match name.split_once('/').unwrap_or(("", name)) {
            ("", STATE) => Some(Self::Instant),
            ("", HISTORY) => headers(HISTORY).map(Self::History),
            ("", XDMF) => Some(Self::Index),
            ("", SUMMARY) => Some(Self::Summary),
            ("", REPORT) => Some(Self::Report),
            ("", file) if file.starts_with("expect-") && file.ends_with(".svg") => Some(Self::Plot),
            ("", file) => headers(file).map(Self::Table),
            (FIELDS, file) => snapshot_step(file).map(|_| Self::Instant),
            (folder, file) => {
                headers(&format!("{folder}/")).filter(|_| file.ends_with(".csv")).map(Self::Table)
            }
        }
    }

    /// Whether any run may write this kind of file, whatever its case.
    pub fn is_standard(self) -> bool {
        !matches!(self, Self::Table(_) | Self::Plot)
    }

    pub fn likeness(self, path: &Path) -> Resemblance {
        let mut start = Vec::new();
        if !path.is_file()
            || File::open(path).and_then(|it| it.take(START_BYTES).read_to_end(&mut start)).is_err()
        {
            return Resemblance::Unlike;
        }
        let text = String::from_utf8_lossy(&start);
        // A power cut can leave zeros where the last bytes should be.
        let written = text.split('\0').next().unwrap_or_default();
        let alike_if = |is_alike: bool| if is_alike { Resemblance::Alike } else { Resemblance::Unlike };
        match self {
            _ if written.is_empty() => Resemblance::Unclear,
            Self::Instant if !written.starts_with(HDF5_SIGNATURE) => Resemblance::Unlike,
            Self::Instant => h5::open(path).map_or(Resemblance::Unclear, |file| {
                alike_if(["format", "time", "step", "precision"].iter().all(|name| file.attr(name).is_ok()))
            }),
            Self::Index => alike_if(written.starts_with(xdmf::HEAD)),
            Self::Summary => alike_if(
                written.starts_with("{\n  \"case\": \"")
                    && written.lines().nth(2).is_some_and(|line| line.starts_with("  \"status\": ")),
            ),
            Self::Report => alike_if(written.contains(" · Halocline</title>")),
            Self::Plot if written.starts_with("<svg") => Resemblance::Unclear,
            Self::Plot => Resemblance::Unlike,
            Self::History(headers) | Self::Table(headers) => table_likeness(written, headers),
        }
    }
}

/// Compares a table's header and first row with what a run writes. A user's measurements may have the same
/// columns, but hardly the same formatting of numbers.
fn table_likeness(text: &str, headers: &[&str]) -> Resemblance {
    let is_header = |line: &str| {
        headers
            .iter()
            .any(|it| if it.ends_with(',') { format!("{line},").starts_with(it) } else { line == *it })
    };
    let mut lines = text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
    let Some(header) = lines.next() else {
        let is_torn = headers.iter().any(|it| it.starts_with(text)) || is_header(text);
        return if is_torn { Resemblance::Unclear } else { Resemblance::Unlike };
    };
    let is_ours = |(column, cell): (&str, &str)| match column {
        "step" if header.starts_with("step,") => cell.parse::<u64>().is_ok(),
        _ => cell.parse::<f64>().is_ok_and(|value| format!("{value:?}") == cell),
    };
    let is_row = |row: &str| {
        row.matches(',').count() == header.matches(',').count()
            && header.split(',').zip(row.split(',')).all(is_ours)
    };
    // Only the first row is tested: a crash may have corrupted later ones.
    match lines.next() {
        _ if !is_header(header) => Resemblance::Unlike,
        None => Resemblance::Unclear,
        Some(row) if is_row(row) => Resemblance::Alike,
        Some(_) => Resemblance::Unlike,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_known_by_its_columns_and_its_numbers() {
        for (text, likeness) in [
            ("time,u,v,p\n0.0,1.5,-2e-17,0.0\n0.1,1", Resemblance::Alike),
            ("time,u,v,p\n0.0,1.", Resemblance::Unclear),
            ("time,", Resemblance::Unclear),
            ("time,u,v,p,dye\n0.0,1.0,2.0,3.0,4.0\n", Resemblance::Alike),
            ("time,u,v,pixels\n0.0,1.0,2.0,0.9\n", Resemblance::Unlike),
            ("time,u,v,p\n0.0,1.0,2.0,good\n", Resemblance::Unlike),
            ("time,u,v,p\n0,1,2,3\n", Resemblance::Unlike),
            ("time,u,v,p\r\n0.0,1.0,2.0,3.0\r\n", Resemblance::Unlike),
            ("time,u,v,p\n0.0,1.0,2.0\n", Resemblance::Unlike),
            ("y,u\n", Resemblance::Unlike),
            ("notes", Resemblance::Unlike),
        ] {
            assert_eq!(table_likeness(text, &["time,u,v,p,"]), likeness, "{text}");
        }
    }
}
