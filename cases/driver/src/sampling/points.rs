//! The points at which probes and lines sample.

use halocline_runtime::Domain;

use crate::case::{Line, Probe};

#[derive(Clone, Copy)]
pub enum Points<'a> {
    Probe(&'a Probe),
    Line(&'a Line),
}

/// One point to sample at.
#[derive(Clone, Copy)]
pub struct Site {
    /// The block of the case that holds the point.
    pub block: usize,
    pub point: [f64; 3],
    /// For each axis, whether the sample is the mean along all of it.
    pub averaged: [bool; 3],
}

impl<'a> Points<'a> {
    /// The points that lie within the `domain`.
    pub fn sites(self, domain: &'a Domain) -> impl Iterator<Item = Site> {
        let (probe, line) = match self {
            Self::Probe(probe) => (Some(probe.position), None),
            Self::Line(line) => (None, Some(line)),
        };
        let averaged = line.map_or([false; 3], |line| line.averaged);
        let points = probe.into_iter().chain(line.into_iter().flat_map(Line::points));
        points.filter_map(move |point| Some(Site { block: domain.block_at(point)?, point, averaged }))
    }
}
