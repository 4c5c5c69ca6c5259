//! Probes, lines, surfaces, rotations and the driving force: what a case asks to have sampled into tables.

mod footprint;
mod sample;
mod surface;

use std::path::Path;

use halocline_runtime::AXES;
use surface::Surface;

use crate::case::{Case, Line, Over};
use crate::output::{Folder, SampleTable, Samples};
use crate::{Flow, Result};

/// Something that gets a row a step.
enum Source {
    Probe {
        block: usize,
        position: [f64; 3],
    },
    Surface(Surface),
    /// The surface of a body, by its place among them.
    Body(usize),
    Rotation(usize),
    Driving,
}

/// The tables that a case asks for, before they are opened.
pub struct Monitors {
    sources: Vec<(Samples, Source)>,
    lines: Vec<Line>,
}

pub struct OpenMonitors {
    /// The first rank alone has the files.
    tables: Vec<(Option<SampleTable>, Source)>,
    lines: Vec<Line>,
    row: Vec<f64>,
}

impl Monitors {
    pub fn new(case: &Case, flow: &Flow) -> Result<Self> {
        let mut sources = Vec::new();
        for probe in &case.monitors.probes {
            let block = case.domain.block_at(probe.position).unwrap_or(0);
            sources.push((
                Samples::probe(&probe.name, sample::flow_columns(flow)),
                Source::Probe { block, position: probe.position },
            ));
        }
        for surface in &case.monitors.surfaces {
            sources.push(match &surface.over {
                Over::Sides(sides) => (
                    Samples::surface(&surface.name, Surface::columns(flow)),
                    Source::Surface(Surface::new(flow, sides, case.fluid.viscosity)?),
                ),
                Over::Body(body) => {
                    (Samples::surface(&surface.name, Surface::columns(flow).take(4)), Source::Body(*body))
                }
            });
        }
        let rotating = case.bodies.iter().enumerate().filter(|(_, body)| body.rotates());
        sources
            .extend(rotating.map(|(index, body)| (Samples::rotation(&body.name), Source::Rotation(index))));
        sources.extend(flow.driving_force().map(|_| (Samples::driving(), Source::Driving)));
        Ok(Self { sources, lines: case.monitors.lines.clone() })
    }

    /// Fails if the tables in `folder` cannot be continued.
    pub fn check(&self, folder: &Path) -> Result<()> {
        Ok(self.sources.iter().try_for_each(|(samples, _)| samples.check(folder))?)
    }

    /// Opens the tables, keeping the rows up to `resume_time`, or none.
    pub fn open(self, folder: Option<&Folder>, resume_time: Option<f64>) -> Result<OpenMonitors> {
        let tables = self.sources.into_iter().map(|(samples, source)| {
            Ok((folder.map(|it| samples.open(it, resume_time)).transpose()?, source))
        });
        Ok(OpenMonitors { tables: tables.collect::<Result<_>>()?, lines: self.lines, row: Vec::new() })
    }
}

impl OpenMonitors {
    pub fn record(&mut self, flow: &mut Flow) -> Result<()> {
        for (table, source) in &mut self.tables {
            self.row.clear();
            self.row.push(flow.time());
            match source {
                Source::Probe { block, position } => {
                    flow.reveal_around(*block, *position)?;
                    sample::flow_at(flow, *block, *position, [false; 3], &mut self.row)?
                }
                Source::Surface(surface) => {
                    flow.reveal().and_then(|()| surface.measure(flow, &mut self.row))?
                }
                Source::Body(body) => {
                    self.row.extend(flow.scene.bodies.each[*body].state().force);
                    self.row.push(flow.flux_through(*body)?);
                }
                Source::Rotation(body) => {
                    let state = flow.scene.bodies.each[*body].state();
                    self.row.extend(state.attitude.into_iter().chain(state.angular_velocity));
                }
                Source::Driving => self.row.extend(flow.driving_force()),
            }
            table.iter_mut().try_for_each(|table| table.append(&self.row))?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        Ok(self.tables.iter_mut().flat_map(|(table, _)| table).try_for_each(SampleTable::flush)?)
    }

    /// Puts the rows on the disk, and writes the lines.
    pub fn save(&mut self, flow: &mut Flow, folder: Option<&Folder>) -> Result<()> {
        self.tables.iter_mut().flat_map(|(table, _)| table).try_for_each(SampleTable::sync)?;
        write_lines(&self.lines, flow, folder)
    }
}

/// Samples each line anew. Its points outside the domain are left out.
pub fn write_lines(lines: &[Line], flow: &mut Flow, folder: Option<&Folder>) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    flow.reveal()?;
    flow.means.iter_mut().try_for_each(|means| means.fill_ghosts())?;
    let (domain, means) = (flow.blocks().global_domain(), flow.mean_quantities());
    for line in lines {
        let mut rows = Vec::new();
        for (point, block) in line.points().filter_map(|point| Some((point, domain.block_at(point)?))) {
            let distance = point
                .iter()
                .zip(line.ends[0])
                .map(|(here, start)| (here - start).powi(2))
                .sum::<f64>()
                .sqrt();
            let row = rows.push_mut([&[distance], &point[..domain.dims()]].concat());
            sample::flow_at(flow, block, point, line.averaged, row)?;
            sample::means_at(flow, block, point, line.averaged, row)?;
        }
        let place = AXES[..domain.dims()].iter().map(|axis| axis.to_string());
        let columns =
            place.chain(sample::flow_columns(flow)).chain(means.iter().map(|(name, _)| name.clone()));
        let table = Samples::line(&line.name, columns);
        folder.iter().try_for_each(|folder| table.replace(folder, &rows))?;
    }
    Ok(())
}
