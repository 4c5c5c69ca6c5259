//! Finds NVRTC and cuFFT wherever they are installed, in a version that the driver and the card can use.

use std::ffi::c_int;
use std::path::{Path, PathBuf};

use libloading::Library;

use crate::cache::{self, variable};

const LOADER_PATH: &str = "the loader path";
/// Set to 12 or 13, it rules out the libraries of the other.
const CHOICE: &str = "HALOCLINE_CUDA";

/// A major version of CUDA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Toolkit {
    Cuda12,
    Cuda13,
}

impl Toolkit {
    const ALL: [Self; 2] = [Self::Cuda12, Self::Cuda13];

    pub fn major(self) -> i32 {
        12 + self as i32
    }

    /// Why its libraries cannot serve a card of this `architecture`, under a driver for CUDA `driver`.
    fn objection(self, Needs { architecture, driver }: Needs) -> Option<String> {
        match (self, architecture, driver) {
            (Self::Cuda13, Some(old @ ..75), _) => Some(format!("CUDA 13 does not support sm_{old}")),
            (_, _, Some(driver)) if driver < self.major() => Some(format!(
                "the driver is for CUDA {driver}, and cannot run code from CUDA {}",
                self.major()
            )),
            _ => None,
        }
    }
}

/// What a library must work with, as far as that is known.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub architecture: Option<u32>,
    /// The newest major version of CUDA that the driver supports.
    pub driver: Option<i32>,
}

/// One of NVIDIA's libraries.
pub struct Wanted {
    pub name: &'static str,
    pub stem: &'static str,
    /// For each toolkit: the number in the file's name, and the wheel on PyPI.
    pub versions: [(i32, &'static str); 2],
    /// The library that it loads by name. That fails off the loader path, unless we have loaded it already.
    pub companion: &'static str,
}

/// A library that stays loaded.
#[derive(Debug)]
pub struct Opened {
    library: &'static Library,
    pub place: String,
}

impl Opened {
    /// # Safety
    /// `F` must be the type of the function `name`.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Result<F, String> {
        // SAFETY: the caller vouches for the type, and the library is never unloaded.
        let symbol = unsafe { self.library.get::<F>(name.as_bytes()) };
        symbol.map(|symbol| *symbol).map_err(|_| format!("the one from {} lacks {name}", self.place))
    }
}

/// The status that a call returned, other than success.
#[derive(Debug, thiserror::Error)]
#[error("status {0}")]
pub struct Status(pub c_int);

impl Status {
    pub fn check(code: c_int) -> Result<(), Self> {
        if code == 0 { Ok(()) } else { Err(Self(code)) }
    }
}

impl Wanted {
    /// What `load` gives for the first toolkit that meets the `needs`, unless only a later one's `is_ideal`.
    /// Otherwise a message that says what was tried, and what to install.
    pub fn choose<T>(
        &self,
        needs: Needs,
        load: impl Fn(Toolkit) -> Result<T, String>,
        is_ideal: impl Fn(&T) -> bool,
    ) -> Result<T, String> {
        let (mut usable, mut causes, mut wheel) = (None, Vec::new(), None);
        for toolkit in chosen_toolkits()? {
            if let Some(objection) = toolkit.objection(needs) {
                causes.push(objection);
                continue;
            }
            wheel.get_or_insert((toolkit.major(), self.versions[toolkit as usize].1));
            match load(toolkit) {
                Ok(found) if is_ideal(&found) => return Ok(found),
                Ok(found) => usable = usable.or(Some(found)),
                Err(cause) => causes.push(cause),
            }
        }
        usable.ok_or_else(|| {
            let advice = wheel.map_or(format!("Unset {CHOICE}."), |(major, wheel)| {
                let make = if self.name == "NVRTC" && major == 12 { "`make nvrtc` or " } else { "" };
                let folders = folders().join(", ");
                format!("Install a CUDA {major} toolkit, or run {make}`pip install {wheel}`.\nSearched {LOADER_PATH} and {folders}")
            });
            format!("{} was not found in a version that fits: {}. {advice}", self.name, causes.join("; "))
        })
    }

    /// Loads the toolkit's library from the loader path, or else from the first of the [`folders`] that has it.
    pub fn open(&self, toolkit: Toolkit) -> Result<Opened, String> {
        let file = format!("{}.so.{}", self.stem, self.versions[toolkit as usize].0);
        if let Ok(library) = open(file.as_ref()) {
            return Ok(Opened { library, place: LOADER_PATH.into() });
        }
        let (companion, mut cause) = (format!("{}.so.{}*", self.companion, toolkit.major()), None);
        for path in find(&folders(), &file) {
            // A toolkit keeps the two side by side. The HPC SDK and the wheels keep cuFFT apart.
            let beside = find(&[escaped(path.with_file_name(""))], &companion);
            let elsewhere = find(&folders(), &companion).into_iter().take(usize::from(beside.is_empty()));
            beside.into_iter().chain(elsewhere).for_each(|companion| _ = open(&companion));
            match open(&path) {
                Ok(library) => return Ok(Opened { library, place: path.display().to_string() }),
                Err(error) => cause = cause.or(Some(format!("{} does not load ({error})", path.display()))),
            }
        }
        Err(cause.unwrap_or(format!("there is no {file}")))
    }
}

fn chosen_toolkits() -> Result<Vec<Toolkit>, String> {
    let Some(choice) = variable(CHOICE) else { return Ok(Toolkit::ALL.into()) };
    let named =
        Toolkit::ALL.into_iter().find(|toolkit| choice.as_os_str() == toolkit.major().to_string().as_str());
    named
        .map(|toolkit| vec![toolkit])
        .ok_or(format!("{CHOICE} is `{}`; it must be 12 or 13", choice.display()))
}

fn open(path: &Path) -> Result<&'static Library, String> {
    // SAFETY: NVIDIA's libraries are sound to initialise, and this one is never unloaded.
    match unsafe { Library::new(path) } {
        Ok(library) => Ok(Box::leak(Box::new(library))),
        Err(error) => Err(std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)),
    }
}

fn escaped(path: PathBuf) -> String {
    glob::Pattern::escape(&path.to_string_lossy())
}

/// The files that match a pattern, in folders that match patterns.
fn find(folders: &[String], file: &str) -> Vec<PathBuf> {
    folders
        .iter()
        .filter_map(|folder| glob::glob(&format!("{folder}/{file}")).ok())
        .flatten()
        .flatten()
        .collect()
}

/// Glob patterns for the folders that may hold a library. Those that the environment names come before the standard
/// ones.
fn folders() -> Vec<String> {
    let named =
        |names: &[&str]| names.iter().filter_map(|name| variable(name)).map(escaped).collect::<Vec<_>>();
    let in_toolkit = |root: &str| ["lib*", "targets/*/lib"].map(|folder| format!("{root}/{folder}"));
    let in_hpc_sdk = |root: &str| ["cuda", "math_libs"].map(|part| format!("{root}/{part}/*/lib64"));

    let mut folders = Vec::new();
    for root in named(&["CUDA_HOME", "CUDA_PATH", "CUDA_ROOT"]) {
        folders.extend(in_toolkit(&root));
        // In the HPC SDK, it names `cuda` or `cuda/12.5`.
        folders.extend(["..", "../.."].map(|up| format!("{root}/{up}/math_libs/*/lib64")));
    }
    folders.extend(named(&["NVHPC_ROOT"]).iter().flat_map(|root| in_hpc_sdk(root)));
    folders.extend(named(&["CONDA_PREFIX"]).iter().flat_map(|root| in_toolkit(root)));
    folders.extend(["/usr/local/cuda", "/opt/cuda", "/usr/local/cuda-*"].map(|root| format!("{root}/lib*")));
    folders.extend(in_hpc_sdk("/opt/nvidia/hpc_sdk/*/*"));

    let mut pythons = named(&["VIRTUAL_ENV", "CONDA_PREFIX"]);
    for home in named(&["HOME"]) {
        pythons.extend([format!("{home}/.local"), format!("{home}/.pyenv/versions/*")]);
    }
    pythons.extend(["/usr/local", "/usr"].map(String::from));
    let cached = cache::folder().map(|cache| escaped(cache) + "/*");
    let wheels =
        cached.into_iter().chain(pythons.iter().map(|prefix| format!("{prefix}/lib/python3*/*-packages")));
    folders.extend(wheels.map(|packages| format!("{packages}/nvidia/*/lib")));
    folders
}
