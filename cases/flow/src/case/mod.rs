//! Case files: reading, overriding and validating them.
//!
//! A case passes through `text` (bytes to text), `document` (text to values that know their origin) and
//! `overrides`. Each group of sections then has a module that holds its types and reads them with `reader`.

mod axis;
mod body;
mod boundary;
mod changes;
mod document;
mod domain;
mod error;
mod expect;
mod fluid;
pub mod gallery;
mod immersed;
mod inputs;
mod markers;
mod monitor;
mod overrides;
mod reader;
mod scalar;
mod schedule;
mod schema;
mod scheme;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod warnings;

use std::path::{Path, PathBuf};

pub use body::{Body, Form, Freedom};
pub use boundary::Side;
pub use domain::Geometry;
pub use error::CaseError;
pub use expect::{Expectation, Take, Target};
pub use fluid::Fluid;
use halocline_runtime::{Axis, Domain, Grid, Settings};
pub use immersed::{Coupling, Immersed, Preconditioner, Sharp, SharpMethod, Spreading, Strategy};
pub use monitor::{Line, Monitors, Over};
pub use scalar::{Exact, Scalar, ScalarSide};
pub use schedule::{Output, Step, Stop, Time};
pub use schema::schema;
pub use scheme::{Collision, Diffusion, Integrator, Lattice, Names, Scheme};
pub use table::read_columns;
pub use text::read as read_text;

use crate::expression::{Expression, nearest};
use error::Origin;
use inputs::{Input, Inputs};
use reader::Entry;

/// The size limit of a case file, in MiB.
const MAX_MEBIBYTES: u64 = 4;

/// About the memory that parsing takes for each byte of a case, comments aside.
const PARSING_BYTES: usize = 60;

const SECTIONS: [&str; 18] = [
    "domain", "block", "grid", "boundary", "fluid", "initial", "time", "scheme", "solver", "immersed",
    "body", "scalar", "exact", "output", "probe", "line", "surface", "expect",
];

/// A validated case.
// Its vectors always have three entries; in 2-D the third is the constant 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// The file's stem, or the name in the gallery.
    pub(crate) name: String,
    /// The TOML as run. With overrides it is written anew and has no comments.
    pub(crate) text: String,
    /// The file that it was read from, if any.
    pub(crate) path: Option<PathBuf>,
    /// The shapes and tables that it has read.
    pub(crate) inputs: Vec<Input>,
    /// About the most memory that reading one of those, or an array of bodies, has taken for a while.
    pub(crate) reading_bytes: usize,
    /// The rules that the domain was made by.
    pub(crate) geometry: Geometry,
    /// The blocks and their cells.
    pub(crate) domain: Domain,
    /// The condition on each side of the domain's boundary.
    pub(crate) sides: Vec<Side>,
    /// The fluid and the force that drives it.
    pub(crate) fluid: Fluid,
    /// The velocity at time zero.
    pub(crate) initial_velocity: [Expression; 3],
    /// When to stop and how to step.
    pub(crate) time: Time,
    /// The discretisation.
    pub(crate) scheme: Scheme,
    /// How the pressure and implicit diffusion are solved for.
    pub(crate) solver: Settings,
    /// How bodies act on the fluid.
    pub(crate) immersed: Immersed,
    /// The immersed bodies, in the order of the file.
    pub(crate) bodies: Vec<Body>,
    /// What the flow carries.
    pub(crate) scalars: Vec<Scalar>,
    /// The solution, where it is known.
    pub(crate) exact: Exact,
    /// When to write fields and checkpoints.
    pub(crate) output: Output,
    /// What is sampled into tables.
    pub(crate) monitors: Monitors,
    /// The published figures that a run should give.
    pub(crate) expectations: Vec<Expectation>,
}

impl Case {
    /// A file, or else the case of that name in the gallery.
    pub(crate) fn load_file(path: &Path, overrides: &[String], names: &Names) -> Result<Self, CaseError> {
        let label = path.to_string_lossy();
        // A folder of results may well be named after its gallery case.
        if let Some(text) = gallery::text(&label).filter(|_| !path.is_file()) {
            return Self::parse(&label, text, Path::new(""), overrides, names);
        }
        let file = Origin::file(&label);
        if let Ok(false) = path.try_exists() {
            let closest =
                nearest(&label, gallery::list().into_iter().map(|(name, _)| name)).unwrap_or_default();
            return Err(file.error(format!("no such file or gallery case; the nearest case is `{closest}`")));
        }
        let text = text::read(path, MAX_MEBIBYTES).map_err(|cause| file.error(cause))?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let case = Self::read(&name, &label, text, path.parent().unwrap_or(Path::new("")), overrides, names)?;
        Ok(Self { path: Some(path.into()), ..case })
    }

    /// Reads a case from its text. Paths in it are relative to `folder`, and errors cite `name`.
    pub(crate) fn parse(
        name: &str,
        text: &str,
        folder: &Path,
        overrides: &[String],
        names: &Names,
    ) -> Result<Self, CaseError> {
        Self::read(name, name, text::normalise(text), folder, overrides, names)
    }

    /// The domain and its cells.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The least `width` of any axis of any block.
    pub(crate) fn finest(&self, width: fn(&Axis) -> f64) -> f64 {
        self.domain.grids().iter().flat_map(Grid::axes).map(width).fold(f64::INFINITY, f64::min)
    }

    /// The finest spacing of the even cells, where bodies stand.
    pub(crate) fn finest_core(&self) -> f64 {
        self.finest(Axis::spacing)
    }

    /// The least mean width of the cells along any axis.
    pub(crate) fn finest_average(&self) -> f64 {
        self.finest(|axis| (axis.max() - axis.min()) / axis.cells() as f64)
    }

    /// The tables that a run writes, by their paths within its folder and without `.csv`.
    pub(crate) fn tables(&self) -> Vec<String> {
        let (bodies, monitors) = (self.bodies.iter(), &self.monitors);
        let mut tables = vec!["history".to_string()];
        tables.extend(self.fluid.bulk_velocity.iter().map(|_| "driving".into()));
        tables.extend(monitors.probes.iter().map(|it| format!("probes/{}", it.name)));
        tables.extend(monitors.lines.iter().map(|it| format!("lines/{}", it.name)));
        tables.extend(monitors.surfaces.iter().map(|it| format!("surfaces/{}", it.name)));
        tables.extend(bodies.clone().map(|it| format!("bodies/{}", it.name)));
        tables.extend(bodies.filter(|it| it.rotates()).map(|it| format!("rotations/{}", it.name)));
        tables
    }

    /// About the memory that reading it has taken, which the heap keeps.
    pub(crate) fn parsing_bytes(&self) -> usize {
        parsing_bytes(&self.text)
    }

    /// Whether free bodies make each stage iterate.
    pub(crate) fn repeats_stages(&self) -> bool {
        self.immersed.coupling != Coupling::Loose && self.bodies.iter().any(|body| body.free.is_some())
    }

    fn read(
        name: &str,
        file: &str,
        text: String,
        folder: &Path,
        overrides: &[String],
        names: &Names,
    ) -> Result<Self, CaseError> {
        inputs::check_room(parsing_bytes(&text)).map_err(|cause| Origin::file(file).error(cause))?;
        let mut document = document::parse(file, &text)?;
        for setting in overrides {
            overrides::apply(&mut document, setting)?;
        }
        let root = Entry::root(&document).table(&SECTIONS)?;
        let (geometry, domain, sides) = domain::read(&root)?;
        let dims = domain.dims();
        let scalars = scalar::read(&root, &domain, &sides, names)?;
        let time = schedule::read_time(&root)?;
        let scheme = scheme::read(&root, names)?;
        if let Some(entry) = root.get("scalar").filter(|_| scheme.lattice.is_some() && !scalars.is_empty()) {
            return Err(entry.error("needs scheme.method = \"projection\": the lattice carries no scalars"));
        }
        let mut immersed = immersed::read(&root, names, scheme.lattice.is_some())?;
        let inputs = Inputs::new(folder);
        let bodies = body::read(
            &root,
            &body::Context { dims, inputs: &inputs, time, is_sharp: immersed.sharp.is_some() },
        )?;
        immersed.sharp.take_if(|_| bodies.is_empty());
        if let Some(entry) = root.get("scalar").filter(|_| immersed.sharp.is_some() && !scalars.is_empty()) {
            return Err(entry.error("needs immersed.method = \"direct\": the sharp methods have no condition for a scalar on a body"));
        }
        Ok(Self {
            name: name.into(),
            path: None,
            reading_bytes: inputs.peak_bytes.get(),
            inputs: inputs.into_list(),
            fluid: fluid::read(&root, &domain, &sides, scheme.lattice.is_some())?,
            initial_velocity: fluid::read_initial_velocity(&root, dims)?,
            scheme,
            solver: scheme::read_solver(&root, &domain)?,
            immersed,
            exact: scalar::read_exact(&root, dims, &scalars)?,
            scalars,
            output: schedule::read_output(&root)?,
            monitors: monitor::read(&root, &domain, &bodies)?,
            expectations: expect::read(&root, folder)?,
            time,
            bodies,
            geometry,
            domain,
            sides,
            text: if overrides.is_empty() { text } else { document::write(&document)? },
        })
    }
}

fn parsing_bytes(text: &str) -> usize {
    PARSING_BYTES * text.lines().filter(|line| !line.starts_with('#')).map(str::len).sum::<usize>()
}
