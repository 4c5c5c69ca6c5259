//! What the case of any model has: a domain, a schedule, samples and expected figures.
//!
//! A model declares its [`keys`], calls [`Reading::begin`], reads its own sections, and calls [`Reading::finish`].

mod axis;
mod changes;
mod domain;
mod expect;
mod fields;
mod samples;
mod schedule;
pub mod sides;

use std::ops::{Deref, DerefMut};
use std::path::PathBuf;

pub use axis::MAX_STRETCHED_CELLS;
pub use domain::Geometry;
pub use expect::{Expectation, Take, Target};
pub use fields::Unknown;
use halocline_runtime::{Axis, Domain, Grid};
pub use samples::{Line, Probe};
pub use schedule::{Output, Step, Stop, Time};
use sides::ReadSide;

use crate::input::keys::{Key, Kind};
use crate::input::{CaseError, Input, Source, Table};
use crate::output::{LINES, Layout, PROBES};

/// The keys that a model adds to those of every case.
pub struct ModelKeys {
    pub sections: Vec<Key>,
    /// 1 if the model runs on a line, and else 2.
    pub least_dims: usize,
    /// The condition on one side of the domain.
    pub side: Kind,
    /// Further keys of `[output]`.
    pub output: Vec<Key>,
    /// The vector fields of `[exact]`. Any other name there stands for a scalar field.
    pub exact: Vec<Key>,
}

/// Every key that a case of the `model` may have.
pub fn keys(model: ModelKeys) -> Kind {
    let mut keys = domain::keys(&model.side, model.least_dims);
    keys.extend([
        schedule::time_keys(),
        fields::exact_keys(model.exact),
        schedule::output_keys(model.output),
    ]);
    Kind::Table([keys, samples::keys(), vec![expect::keys()], model.sections].concat())
}

/// A validated case. It dereferences to `S`, the part that only its model reads.
#[derive(Clone, Debug, PartialEq)]
pub struct Case<S> {
    /// The file's stem, or the name in the gallery.
    pub name: String,
    /// The TOML as run. With overrides it is written anew and has no comments.
    pub text: String,
    /// The file that the case was read from, if any.
    pub path: Option<PathBuf>,
    /// The shapes and tables that the case has read.
    pub inputs: Vec<Input>,
    /// The approximate peak of temporary memory while the case was read.
    pub reading_bytes: usize,
    /// The description from which `domain` was built, and from which a finer one can be.
    pub geometry: Geometry,
    pub domain: Domain,
    pub time: Time,
    pub output: Output,
    /// The fields that the model solves for.
    pub fields: Vec<Unknown>,
    /// The columns and the tables that the model adds to the output.
    pub layout: Layout,
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    /// The published figures that a run should give.
    pub expectations: Vec<Expectation>,
    pub settings: S,
}

impl<S> Deref for Case<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.settings
    }
}

impl<S> DerefMut for Case<S> {
    fn deref_mut(&mut self) -> &mut S {
        &mut self.settings
    }
}

impl<S> Case<S> {
    /// The same case with other settings.
    pub fn with_settings<T>(&self, settings: T) -> Case<T> {
        Case {
            name: self.name.clone(),
            text: self.text.clone(),
            path: self.path.clone(),
            inputs: self.inputs.clone(),
            reading_bytes: self.reading_bytes,
            geometry: self.geometry.clone(),
            domain: self.domain.clone(),
            time: self.time,
            output: self.output.clone(),
            fields: self.fields.clone(),
            layout: self.layout.clone(),
            probes: self.probes.clone(),
            lines: self.lines.clone(),
            expectations: self.expectations.clone(),
            settings,
        }
    }

    /// The smallest `width` of any axis of any block.
    pub fn finest(&self, width: fn(&Axis) -> f64) -> f64 {
        self.domain.grids().iter().flat_map(Grid::axes).map(width).fold(f64::INFINITY, f64::min)
    }

    /// The finest spacing of any uniform region.
    pub fn finest_uniform(&self) -> f64 {
        self.finest(Axis::spacing)
    }

    /// The smallest mean width of the cells along any axis.
    pub fn finest_average(&self) -> f64 {
        self.finest(|axis| (axis.max() - axis.min()) / axis.cells() as f64)
    }

    /// The tables that a run writes, by their paths within its folder and without `.csv`.
    pub fn tables(&self) -> Vec<String> {
        let mut tables = vec![self.layout.history().name()];
        tables.extend(self.probes.iter().map(|it| format!("{PROBES}/{}", it.name)));
        tables.extend(self.lines.iter().map(|it| format!("{LINES}/{}", it.name)));
        tables.extend(self.layout.tables.iter().map(|table| table.name()));
        tables
    }
}

/// A case whose domain and schedule have been read, and whose model is to read the rest.
pub struct Reading<'a> {
    source: &'a Source,
    pub root: Table<'a>,
    /// The `[output]` section, for the keys that the model has there.
    pub output_keys: Table<'a>,
    geometry: Geometry,
    pub domain: Domain,
    pub time: Time,
    output: Output,
}

impl<'a> Reading<'a> {
    /// `keys` is the result of [`keys`]. Also gives the condition on each side of [`Domain::boundary`].
    pub fn begin<S>(
        source: &'a Source,
        keys: &'a Kind,
        least_dims: usize,
        read_side: ReadSide<'_, S>,
    ) -> Result<(Self, Vec<S>), CaseError> {
        let root = source.root(keys).table()?;
        let (geometry, domain, sides) = domain::read(&root, least_dims, read_side)?;
        let (time, (output, output_keys)) = (schedule::read_time(&root)?, schedule::read_output(&root)?);
        Ok((Self { source, root, output_keys, geometry, domain, time, output }, sides))
    }

    /// Probes and lines get a column for each component of the `fields`.
    pub fn finish<S>(self, mut fields: Vec<Unknown>, settings: S) -> Result<Case<S>, CaseError> {
        let Self { source, root, geometry, domain, time, output, .. } = self;
        fields::read_exact(&root, domain.shown_dims(), &mut fields)?;
        let sampled = fields.iter().flat_map(|field| field.components(domain.shown_dims())).collect();
        Ok(Case {
            name: source.name.clone(),
            text: source.text.clone(),
            path: source.path.clone(),
            inputs: source.inputs.list(),
            reading_bytes: source.inputs.peak_bytes.get(),
            layout: Layout { sampled, ..Layout::default() },
            probes: samples::read_probes(&root, &domain)?,
            lines: samples::read_lines(&root, &domain)?,
            expectations: expect::read(&root, &source.inputs.folder)?,
            geometry,
            domain,
            time,
            output,
            fields,
            settings,
        })
    }
}
