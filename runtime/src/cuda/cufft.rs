//! cuFFT, through cudarc.

use cudarc::cufft::result::CufftError;
use cudarc::cufft::sys::{self, cufftResult, cufftType};
use cudarc::driver::sys::CUstream;
use halocline_sim::FftKind;

use super::driver::FftLayout;
use super::library;
use crate::{Error, Precision, Result};

/// The version and the path of cuFFT, or an error that says how to install it.
pub fn version() -> Result<String> {
    let first = library::unversioned("libcufft", "cufftMakePlanMany64").map_err(Error::Unavailable)?;
    let found = first.map_or_else(|| library::load("libcufft.so.11", "cufft"), Ok);
    // SAFETY: this only tries to load the library. Without it, any other call would panic.
    if !unsafe { sys::is_culib_present() } {
        let command = "`pip install nvidia-cufft-cu12`";
        return Err(Error::Unavailable(library::missing("cuFFT (libcufft.so.11)", command, &found)));
    }
    let mut version = 0;
    // SAFETY: the pointer is valid.
    check(unsafe { sys::cufftGetVersion(&mut version) }, "give its version")?;
    Ok(format!("cuFFT {}.{}, from {}", version / 1000, version % 1000 / 100, library::place(found)))
}

fn check(result: cufftResult, action: &str) -> Result<()> {
    let code = result as u32;
    let cause = match code {
        0 => return Ok(()),
        2 => "the GPU has too little memory left",
        6 => "the GPU failed to run it",
        8 => "the size is not supported",
        9 => "the data are not aligned",
        _ => "see cufftResult in its manual",
    };
    Err(Error::system(format!("cuFFT could not {action}: {cause} (error {code})"), CufftError(result)))
}

/// A plan, bound to a stream. Its context must be current whenever it is used or dropped.
pub struct Plan {
    handle: sys::cufftHandle,
    kind: cufftType,
}

impl Plan {
    pub fn new(layout: &FftLayout, direction: FftKind, stream: CUstream) -> Result<Self> {
        let kind = match (direction, layout.precision) {
            (FftKind::RealToComplex, Precision::F32) => cufftType::CUFFT_R2C,
            (FftKind::RealToComplex, Precision::F64) => cufftType::CUFFT_D2Z,
            (FftKind::ComplexToReal, Precision::F32) => cufftType::CUFFT_C2R,
            (FftKind::ComplexToReal, Precision::F64) => cufftType::CUFFT_Z2D,
        };
        let [input, output] = layout.sides(direction);
        let [mut lengths, mut input_embed, mut output_embed] = [&layout.lengths, &input.embed, &output.embed]
            .map(|sizes| sizes.iter().map(|&size| size as i64).collect::<Vec<_>>());
        let (mut handle, mut work_bytes) = (0, 0);
        // SAFETY: the three arrays have an entry for each axis, and outlive the calls. The 64-bit
        // planner takes any size, and neither `embed` is null, which would void the strides.
        unsafe {
            check(sys::cufftCreate(&mut handle), "create a plan")?;
            let plan = Self { handle, kind };
            let made = sys::cufftMakePlanMany64(
                handle,
                lengths.len() as i32,
                lengths.as_mut_ptr(),
                input_embed.as_mut_ptr(),
                input.stride as i64,
                input.distance as i64,
                output_embed.as_mut_ptr(),
                output.stride as i64,
                output.distance as i64,
                kind,
                layout.batch as i64,
                &mut work_bytes,
            );
            check(made, "plan a transform")?;
            check(sys::cufftSetStream(handle, stream.cast()), "use our stream").map(|()| plan)
        }
    }

    pub fn execute(&self, input: usize, output: usize) -> Result<()> {
        // SAFETY: both addresses are the device's, so the host never dereferences them.
        let result = unsafe {
            match self.kind {
                cufftType::CUFFT_R2C => sys::cufftExecR2C(self.handle, input as _, output as _),
                cufftType::CUFFT_D2Z => sys::cufftExecD2Z(self.handle, input as _, output as _),
                cufftType::CUFFT_C2R => sys::cufftExecC2R(self.handle, input as _, output as _),
                _ => sys::cufftExecZ2D(self.handle, input as _, output as _),
            }
        };
        check(result, "run a transform")
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is destroyed once.
        unsafe { sys::cufftDestroy(self.handle) };
    }
}
