//! The `[[probe]]` and `[[line]]` sections: what is sampled into tables.

use halocline_runtime::{AXES, Domain, Grid};
use halocline_workbench::number::format_vector;

use crate::input::keys::{Key, Kind, optional, required};
use crate::input::{CaseError, Entry, Table};

const MAX_SECTIONS: usize = 10_000;
const MAX_POINTS: u64 = 1_000_000;
const DEFAULT_POINTS: u64 = 101;

/// A point that is sampled after every step.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub name: String,
    pub position: [f64; 3],
}

/// Uniformly spaced points that are sampled with each checkpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub name: String,
    pub ends: [[f64; 3]; 2],
    pub count: usize,
    /// For each axis, whether a sample is averaged along that whole axis.
    pub averaged: [bool; 3],
}

impl Line {
    pub fn points(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        let [from, to] = self.ends;
        (0..self.count)
            .map(move |n| [0, 1, 2].map(|a| from[a] + (to[a] - from[a]) * n as f64 / (self.count - 1) as f64))
    }
}

pub(super) fn keys() -> Vec<Key> {
    let name = required("name", Kind::Text, "The name of the output table");
    let probe = vec![name.clone(), required("position", Kind::Vector, "The point to sample")];
    let line = vec![
        name,
        required("from", Kind::Vector, "The first point"),
        required("to", Kind::Vector, "The last point"),
        optional("points", Kind::Number, "The number of points; by default 101"),
        optional("average", Kind::list(Kind::one_of(&AXES)), "The axes to average over"),
    ];
    vec![
        optional("probe", Kind::sections(probe), "Points that are sampled after every step"),
        optional("line", Kind::sections(line), "Lines that are sampled with each checkpoint"),
    ]
}

pub(super) fn read_probes(root: &Table, domain: &Domain) -> Result<Vec<Probe>, CaseError> {
    let mut probes = Vec::<Probe>::new();
    for probe in root.sections("probe", MAX_SECTIONS)? {
        let name = probe.require("name")?.name(probes.iter().map(|it| it.name.as_str()))?;
        probes.push(Probe { name, position: inside(&probe.require("position")?, domain)? });
    }
    Ok(probes)
}

pub(super) fn read_lines(root: &Table, domain: &Domain) -> Result<Vec<Line>, CaseError> {
    let mut lines = Vec::<Line>::new();
    for line in root.sections("line", MAX_SECTIONS)? {
        lines.push(Line {
            name: line.require("name")?.name(lines.iter().map(|it| it.name.as_str()))?,
            ends: [inside(&line.require("from")?, domain)?, inside(&line.require("to")?, domain)?],
            count: line.optional("points", |entry| entry.count(2, MAX_POINTS))?.unwrap_or(DEFAULT_POINTS)
                as usize,
            averaged: line.optional("average", |entry| averaged(entry, domain))?.unwrap_or_default(),
        });
    }
    Ok(lines)
}

fn inside(entry: &Entry, domain: &Domain) -> Result<[f64; 3], CaseError> {
    let point = entry.point(domain.shown_dims())?;
    let outside = || {
        entry.conflict(
            &[],
            format!("= {} is outside the domain", format_vector(&point[..domain.shown_dims()])),
        )
    };
    domain.block_at(point).map(|_| point).ok_or_else(outside)
}

fn averaged(entry: &Entry, domain: &Domain) -> Result<[bool; 3], CaseError> {
    let (choices, mut averaged) = (Vec::from_iter(AXES.into_iter().zip(0..domain.shown_dims())), [false; 3]);
    for item in entry.list("a list of axes, such as [\"x\", \"z\"]")? {
        let axis = item.choice(&choices)?;
        let spans_domain =
            |grid: &Grid| [grid.axes()[axis].min(), grid.axes()[axis].max()] == domain.extent(axis);
        if !domain.grids().iter().all(spans_domain) {
            let complaint = "takes an axis along which every block spans the whole domain";
            return Err(item.error(format!("= \"{}\" {complaint}", AXES[axis])));
        }
        averaged[axis] = true;
    }
    Ok(averaged)
}
