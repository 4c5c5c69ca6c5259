//! Finds a CUDA library wherever it is installed. cudarc searches the loader path alone, but it
//! gets a library that is already loaded under the name it asks for.

use std::path::PathBuf;

use crate::cache::{self, variable};

const LOADER_PATH: &str = "the loader path";

/// Where a library was found, or each place that was tried.
pub type Found = Result<String, Vec<String>>;

/// cudarc prefers an unversioned `name.so` on the loader path, whatever its version. Gives that library's place if
/// it exists. It is an error if the library lacks `symbol`, since cudarc would panic.
pub fn unversioned(name: &str, symbol: &str) -> Result<Option<String>, String> {
    let place = format!("{name}.so on {LOADER_PATH}");
    // SAFETY: cudarc would load it too, and the symbol is not called.
    unsafe {
        let Ok(library) = libloading::Library::new(format!("{name}.so")) else { return Ok(None) };
        let is_usable = library.get::<*const ()>(symbol.as_bytes()).is_ok();
        std::mem::forget(library);
        if is_usable {
            return Ok(Some(place));
        }
    }
    Err(format!("{place} is not from CUDA 12: it lacks {symbol}. Take its folder out of LD_LIBRARY_PATH"))
}

/// Loads `file` and never unloads it. Tries the loader path, the CUDA toolkits, and the PyPI wheel of `package`.
pub fn load(file: &str, package: &str) -> Found {
    if open(file.into()) {
        return Ok(LOADER_PATH.into());
    }
    let patterns = folders(package);
    let installed = patterns.iter().filter_map(|folder| glob::glob(&format!("{folder}/{file}")).ok());
    match installed.flatten().flatten().find(|path| open(path.clone())) {
        Some(path) => Ok(path.display().to_string()),
        None => Err(patterns),
    }
}

/// Where a library that cudarc has loaded came from.
pub fn place(found: Found) -> String {
    found.unwrap_or_else(|_| LOADER_PATH.into())
}

/// The message for a library that was not found.
pub fn missing(name: &str, command: &str, found: &Found) -> String {
    let searched = found.as_ref().err().map(|folders| folders.join(", ")).unwrap_or_default();
    format!(
        "{name} was not found. Install a CUDA 12 toolkit, or run {command}.\nSearched {LOADER_PATH} and {searched}"
    )
}

fn open(path: PathBuf) -> bool {
    // SAFETY: NVIDIA's libraries are sound to initialise, and this one is never unloaded.
    unsafe { libloading::Library::new(path) }.map(std::mem::forget).is_ok()
}

/// Glob patterns for the folders that may hold a library. Those that the environment names come before the standard
/// ones.
fn folders(package: &str) -> Vec<String> {
    let escaped = |path: PathBuf| glob::Pattern::escape(&path.to_string_lossy());
    let named =
        |names: &[&str]| names.iter().filter_map(|name| variable(name)).map(escaped).collect::<Vec<_>>();
    let mut toolkits = named(&["CUDA_HOME", "CUDA_PATH", "CUDA_ROOT", "CONDA_PREFIX"]);
    toolkits.extend(["/usr/local/cuda", "/opt/cuda", "/usr/local/cuda-*"].map(String::from));

    let mut pythons = named(&["VIRTUAL_ENV", "CONDA_PREFIX"]);
    for home in named(&["HOME"]) {
        pythons.extend([format!("{home}/.local"), format!("{home}/.pyenv/versions/*")]);
    }
    pythons.extend(["/usr/local", "/usr"].map(String::from));
    let cached = cache::folder().map(|cache| escaped(cache) + "/*");
    let wheels =
        cached.into_iter().chain(pythons.iter().map(|prefix| format!("{prefix}/lib/python3*/*-packages")));

    let in_toolkits = toolkits.iter().map(|toolkit| format!("{toolkit}/lib*"));
    in_toolkits.chain(wheels.map(|packages| format!("{packages}/nvidia/{package}/lib"))).collect()
}
