//! `halocline emit`

use std::fs;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use halocline_runtime::{Form, Kernel, Nvrtc, Precision};

use super::{Failure, Outcome, say, unknown};
use crate::{Error, Schemes};

#[derive(Args)]
pub struct Options {
    /// The language to write
    #[arg(long, value_enum)]
    target: Target,
    /// The folder for the files
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The type of `real`; the Rust is generic over it
    #[arg(long, value_enum, default_value_t = Bits::F64)]
    precision: Bits,
    /// The number of dimensions
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(2..=3))]
    dims: u8,
    /// Write the code for stretched grids
    #[arg(long)]
    stretched: bool,
    /// The GPU architecture that PTX is written for
    #[arg(long, default_value = "sm_80")]
    arch: String,
    /// One kernel, or every instance of a template [default: all]
    kernel: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    Cuda,
    Rust,
    Ptx,
}

#[derive(Clone, Copy, ValueEnum)]
enum Bits {
    F32,
    F64,
}

pub fn emit(options: &Options, schemes: &Schemes) -> Outcome {
    let kernels = select(schemes, options.kernel.as_deref())?;
    let files: Vec<_> =
        kernels.iter().filter_map(|kernel| options.file(kernel).transpose()).collect::<Result<_, _>>()?;
    if files.is_empty() {
        return Err(Failure::input(format!("that kernel was not built for {}-D", options.dims)));
    }
    let out = &options.out;
    fs::create_dir_all(out)
        .map_err(|error| Failure::input(format!("cannot create {}: {error}", out.display())))?;
    for (name, code) in files {
        let path = out.join(name);
        fs::write(&path, code)
            .map_err(|error| Error::Output(format!("cannot write {}: {error}", path.display())))?;
        say(path.to_string_lossy())?;
    }
    Ok(())
}

/// The kernel with this name, or else those whose names continue it, or all.
pub fn select(schemes: &Schemes, name: Option<&str>) -> Result<Vec<&'static Kernel>, Failure> {
    let all = schemes.kernels();
    let Some(name) = name else { return Ok(all) };
    let mut chosen: Vec<_> = all.iter().copied().filter(|kernel| kernel.name() == name).collect();
    if chosen.is_empty() {
        chosen.extend(all.iter().filter(|kernel| kernel.name().starts_with(&format!("{name}_"))));
    }
    if chosen.is_empty() {
        Err(unknown("kernel", name, all.iter().map(|kernel| kernel.name())))
    } else {
        Ok(chosen)
    }
}

impl Options {
    /// The name and contents of a kernel's file, if it was built for these dimensions.
    fn file(&self, kernel: &Kernel) -> Result<Option<(String, String)>, Failure> {
        let precision = match self.precision {
            Bits::F32 => Precision::F32,
            Bits::F64 => Precision::F64,
        };
        let (name, form) = (kernel.name(), Form::new(self.dims.into(), self.stretched));
        let Some((cuda, rust)) = kernel.cuda_source(form, precision).zip(kernel.rust_source(form)) else {
            return Ok(None);
        };
        Ok(Some(match self.target {
            Target::Cuda => (format!("{name}.cu"), cuda),
            Target::Rust => (format!("{name}.rs"), rust),
            Target::Ptx => {
                let compiled = Nvrtc::load()
                    .and_then(|nvrtc| nvrtc.compile(&format!("{name}.cu"), &cuda, &self.arch, &[]));
                (format!("{name}.ptx"), compiled.map_err(Failure::input)?.ptx)
            }
        }))
    }
}
