//! NVIDIA's run-time compiler, which needs no GPU.

use std::ffi::{CStr, CString, c_char};
use std::fmt;
use std::sync::OnceLock;

use cudarc::nvrtc::{result, sys};

use super::compiled::{CacheEntry, Compiled};
use super::library;
use crate::error::cause;
use crate::{Error, Precision, Result, Schedule};

/// The oldest architecture that the kernels are tested for: Volta.
const OLDEST: u32 = 70;

/// The loaded compiler.
#[derive(Debug)]
pub struct Nvrtc {
    version: (i32, i32),
    architectures: Vec<u32>,
    found_at: String,
}

impl Nvrtc {
    /// Finds NVRTC on the loader path, in a CUDA 12 toolkit or in its PyPI wheel.
    pub fn load() -> Result<&'static Self> {
        static NVRTC: OnceLock<std::result::Result<Nvrtc, String>> = OnceLock::new();
        NVRTC.get_or_init(Self::find).as_ref().map_err(|message| Error::Unavailable(message.clone()))
    }

    fn find() -> std::result::Result<Self, String> {
        // `nvrtcGetLTOIR` is new in CUDA 12.0.
        let first = library::unversioned("libnvrtc", "nvrtcGetLTOIR")?;
        let found = first.map_or_else(|| library::load("libnvrtc.so.12", "cuda_nvrtc"), Ok);
        // SAFETY: this only tries to load the library. Without it, any other call would panic.
        if !unsafe { sys::is_culib_present() } {
            let command = "`make nvrtc` or `pip install nvidia-cuda-nvrtc-cu12`";
            return Err(library::missing("NVRTC (libnvrtc.so.12)", command, &found));
        }
        Self::query(library::place(found)).map_err(|error| format!("NVRTC does not answer: {error}"))
    }

    /// Asks the loaded library for its version and its architectures.
    fn query(found_at: String) -> std::result::Result<Self, result::NvrtcError> {
        let (mut major, mut minor, mut count) = (0, 0, 0);
        // SAFETY: the pointers are valid, and the list has the length that NVRTC asks for.
        unsafe {
            sys::nvrtcVersion(&mut major, &mut minor).result()?;
            sys::nvrtcGetNumSupportedArchs(&mut count).result()?;
            let mut architectures = vec![0_u32; count as usize];
            sys::nvrtcGetSupportedArchs(architectures.as_mut_ptr().cast()).result()?;
            Ok(Self { version: (major, minor), architectures, found_at })
        }
    }

    pub(crate) fn version(&self) -> String {
        format!("NVRTC {}.{}", self.version.0, self.version.1)
    }

    /// The target to compile for a device. If NVRTC knows the device's architecture, the target is a cubin, which
    /// any CUDA 12 driver loads. For a newer device it is PTX, which that device's newer driver compiles.
    pub(crate) fn target_for(&self, device: u32) -> Result<String> {
        match self.architectures.iter().filter(|&&known| known <= device).max() {
            _ if device < OLDEST => Err(Error::Unavailable(format!(
                "the GPU is sm_{device}; Halocline needs sm_{OLDEST} or later"
            ))),
            Some(&known) if known == device => Ok(format!("sm_{device}")),
            Some(older) => Ok(format!("compute_{older}")),
            None => Err(Error::Unavailable(format!("{self} cannot compile for sm_{device}"))),
        }
    }

    /// Compiles a kernel as a CUDA device does: with line numbers and ptxas' report, with constants from the host, and in
    /// the source's own schedule unless another is given.
    pub fn compile_kernel(
        &self,
        name: &str,
        source: &str,
        architecture: &str,
        precision: Precision,
        schedule: Option<Schedule>,
    ) -> Result<Compiled> {
        let real = if precision == Precision::F32 { "float" } else { "double" };
        let mut options = vec!["-lineinfo".into(), "--ptxas-options=-v".into(), format!("-DREAL={real}")];
        // Without the declarations for textures and the CUDA runtime, it compiles sooner.
        options.extend((self.version >= (12, 4)).then(|| "--minimal".into()));
        options.push("-DHOST_CONSTANTS=1".into());
        options.extend(
            schedule.iter().flat_map(Schedule::defines).map(|(name, value)| format!("-D{name}={value}")),
        );
        self.compile(&format!("{name}.cu"), source, architecture, &options)
    }

    /// Compiles `source` for an architecture such as `sm_80`, or to PTX alone for `compute_80`.
    /// `name` stands for the file in messages. Results are cached on disk.
    pub fn compile(
        &self,
        name: &str,
        source: &str,
        architecture: &str,
        options: &[String],
    ) -> Result<Compiled> {
        let mut options = options.to_vec();
        options.extend([format!("--gpu-architecture={architecture}"), "--std=c++17".into()]);
        let versions = format!("Halocline {}, {self}", env!("CARGO_PKG_VERSION"));
        let inputs = [&versions, name, source].into_iter().chain(options.iter().map(String::as_str));
        let entry = crate::cache::folder().map(|folder| CacheEntry::new(&folder.join("kernels"), inputs));
        if let Some(compiled) = entry.as_ref().and_then(CacheEntry::read) {
            return Ok(compiled);
        }
        let compiled = self.compile_anew(name, source, &options)?;
        entry.and_then(|entry| entry.write(&compiled));
        Ok(compiled)
    }

    fn compile_anew(&self, name: &str, source: &str, options: &[String]) -> Result<Compiled> {
        let failed = |log: String, error: Option<result::NvrtcError>| Error::Compile {
            name: name.into(),
            log,
            source: error.map(cause),
        };
        let (Ok(c_source), Ok(c_name), false) =
            (CString::new(source), CString::new(name), options.iter().any(|option| option.contains('\0')))
        else {
            return Err(failed("the input holds a NUL byte".into(), None));
        };
        let program = result::create_program(&c_source, Some(&c_name))
            .map_err(|error| failed(error.to_string(), Some(error)))?;
        // SAFETY: the program is alive until it is destroyed here, and the cubin has the size asked for.
        unsafe {
            let outcome = result::compile_program(program, options);
            let log = result::get_program_log(program).map(|log| text(&log)).unwrap_or_default();
            let compiled = outcome.and_then(|()| {
                let mut size = 0;
                sys::nvrtcGetCUBINSize(program, &mut size).result()?;
                let mut cubin = vec![0_u8; size];
                if size > 0 {
                    sys::nvrtcGetCUBIN(program, cubin.as_mut_ptr().cast()).result()?;
                }
                Ok(Compiled { ptx: text(&result::get_ptx(program)?), cubin, log: log.clone() })
            });
            result::destroy_program(program).ok();
            compiled
                .map_err(|error| failed(if log.is_empty() { error.to_string() } else { log }, Some(error)))
        }
    }
}

fn text(characters: &[c_char]) -> String {
    let text = CStr::from_bytes_until_nul(bytemuck::cast_slice(characters)).unwrap_or_default();
    text.to_string_lossy().into_owned()
}

impl fmt::Display for Nvrtc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, from {}", self.version(), self.found_at)
    }
}
