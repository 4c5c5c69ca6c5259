//! `halocline analyze KERNEL`

use std::path::PathBuf;

use clap::Args;
use halocline_runtime::{Device, Form, Kernel, Precision};
use serde::Serialize;

use crate::commands::Presentation;
use crate::commands::select::precision_parser;
use crate::console::{Failure, Outcome, note, say};
use crate::cost::{Usage, Work};
use crate::saved::{Saved, Target};

#[derive(Args)]
#[group(id = "of a kernel")]
pub struct Options {
    /// For a kernel: the GPU architecture to compile for [default: sm_80]
    #[arg(long)]
    arch: Option<String>,
    /// For a kernel: the type of its fields [default: f64]
    #[arg(long, value_parser = precision_parser())]
    precision: Option<Precision>,
    /// For a kernel: the number of dimensions [default: the most that it has]
    #[arg(long, value_parser = clap::value_parser!(u8).range(2..=3))]
    dims: Option<u8>,
    /// For a kernel: the code for stretched grids
    #[arg(long)]
    stretched: bool,
    /// For a kernel: the tuning file with its schedule [default: tuning.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    tuning: Option<PathBuf>,
}

#[derive(Serialize)]
struct Analysis {
    kernel: &'static str,
    dims: usize,
    stretched: bool,
    precision: String,
    arch: String,
    #[serde(flatten)]
    work: Work,
    #[serde(flatten)]
    usage: Option<Usage>,
}

impl Options {
    /// Whether any option asks for a kernel, where an operator has the same name.
    pub fn is_given(&self) -> bool {
        self.arch.is_some()
            || self.precision.is_some()
            || self.dims.is_some()
            || self.stretched
            || self.tuning.is_some()
    }
}

pub fn analyze(kernel: &Kernel, options: &Options, presentation: &Presentation) -> Outcome {
    let dims = options.dims.map(usize::from).or(kernel.forms().map(|form| form.dims).max()).unwrap_or(3);
    let (form, precision) = (Form::new(dims, options.stretched), options.precision.unwrap_or(Precision::F64));
    let work = Work::of(kernel, form, precision).map_err(Failure::input)?;
    let (arch, saved) = (
        options.arch.as_deref().unwrap_or("sm_80"),
        Saved::find(options.tuning.as_deref()).map_err(Failure::input)?,
    );
    let resources = match Device::cuda_sim(arch) {
        Ok(device) => {
            let found = saved.for_target(kernel, form, precision, Target::of(&device));
            found.note.inspect(|text| note(format!("note: {text}")));
            device
                .resources(kernel, form, precision, found.candidate, form.large_shape())
                .map_err(Failure::input)?
        }
        Err(error) if options.arch.is_some() => return Err(Failure::input(error)),
        Err(error) => {
            note(format!("note: no figures for a GPU: {error}"));
            None
        }
    };
    resources.and_then(|it| it.spill_note(kernel.name())).inspect(|text| note(text));
    let (name, usage) = (kernel.name(), resources.as_ref().map(Usage::from_resources));
    let analysis = Analysis {
        kernel: name,
        dims,
        stretched: form.stretched,
        precision: precision.to_string(),
        arch: arch.into(),
        work,
        usage,
    };
    let text =
        || analysis.rows(kernel).iter().try_for_each(|(label, value)| say(format!("{label:15} {value}")));
    presentation.show(&analysis, text, None, "")
}

impl Analysis {
    fn rows(&self, kernel: &Kernel) -> Vec<(&'static str, String)> {
        let Self {
            dims, precision, arch, work: Work { halo, flops, divisions, functions, bytes, .. }, ..
        } = self;
        let point = match kernel.delta_width() {
            0 if kernel.is_over_list() => "an item",
            0 => "a cell",
            _ => "a marker, counting one cell of each footprint",
        };
        let mut rows = vec![
            (
                "kernel",
                format!(
                    "{}, in {dims}-D and {precision}{}",
                    self.kernel,
                    if self.stretched { ", stretched" } else { "" }
                ),
            ),
            ("halo", halo.to_string()),
            ("cost", format!("{flops} flops and {bytes} bytes {point}")),
            ("slow operations", format!("{divisions} divisions, {functions} functions")),
        ];
        rows.extend(super::sharing_rows(self.work.flops_with_sharing, self.work.line_solves));
        if let Some(Usage { schedule, registers, spill_bytes, shared_bytes, occupancy, limiter }) = self.usage
        {
            rows.extend([
                ("schedule", format!("{schedule}, on {arch}")),
                ("registers", format!("{registers} a thread")),
                ("spills", format!("{spill_bytes} bytes a thread")),
                ("shared memory", format!("{shared_bytes} bytes a block")),
                ("occupancy", format!("{:.0} %, limited by {limiter}", 100.0 * occupancy)),
            ]);
        }
        rows
    }
}
