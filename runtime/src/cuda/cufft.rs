//! cuFFT.

use std::ffi::{c_int, c_void};
use std::fmt;
use std::sync::OnceLock;

use halocline_sim::FftKind;

use super::driver::FftLayout;
use super::library::{Needs, Opened, Status, Toolkit, Wanted};
use crate::{Error, Precision, Result};

const WANTED: Wanted = Wanted {
    name: "cuFFT",
    stem: "libcufft",
    versions: [(11, "nvidia-cufft-cu12"), (12, "nvidia-cufft")],
    companion: "libnvJitLink",
};

/// The kinds of transform, forward and back in `f32` and then in `f64`: their `cufftType`, and their function.
const KINDS: [(c_int, &str); 4] =
    [(0x2a, "cufftExecR2C"), (0x2c, "cufftExecC2R"), (0x6a, "cufftExecD2Z"), (0x6c, "cufftExecZ2D")];

type Handle = c_int;
type Execute = unsafe extern "C" fn(Handle, usize, usize) -> c_int;
type Sizes = *mut i64;
type MakePlan = unsafe extern "C" fn(
    Handle,
    c_int,
    Sizes,
    Sizes,
    i64,
    i64,
    Sizes,
    i64,
    i64,
    c_int,
    i64,
    &mut usize,
) -> c_int;

/// The loaded library.
pub struct Cufft {
    version: c_int,
    place: String,
    create: unsafe extern "C" fn(&mut Handle) -> c_int,
    make_plan: MakePlan,
    set_stream: unsafe extern "C" fn(Handle, *mut c_void) -> c_int,
    execute: Vec<Execute>,
    destroy: unsafe extern "C" fn(Handle) -> c_int,
}

impl Cufft {
    /// A cuFFT that meets the `needs`, or an error that says how to install one.
    pub fn load(needs: Needs) -> Result<&'static Self> {
        static LOADED: [OnceLock<std::result::Result<Cufft, String>>; 2] = [const { OnceLock::new() }; 2];
        let load = |toolkit: Toolkit| {
            let loaded = LOADED[toolkit as usize].get_or_init(|| Self::new(WANTED.open(toolkit)?));
            loaded.as_ref().map_err(String::clone)
        };
        WANTED.choose(needs, load, |_| true).map_err(Error::Unavailable)
    }

    fn new(library: Opened) -> std::result::Result<Self, String> {
        // SAFETY: the types are those of `cufft.h`.
        unsafe {
            let mut version = 0;
            let ask = library.function::<unsafe extern "C" fn(&mut c_int) -> c_int>("cufftGetVersion")?;
            check(ask(&mut version), "give its version").map_err(|error| error.to_string())?;
            Ok(Self {
                version,
                create: library.function("cufftCreate")?,
                make_plan: library.function("cufftMakePlanMany64")?,
                set_stream: library.function("cufftSetStream")?,
                execute: KINDS
                    .iter()
                    .map(|kind| library.function(kind.1))
                    .collect::<std::result::Result<_, _>>()?,
                destroy: library.function("cufftDestroy")?,
                place: library.place,
            })
        }
    }
}

impl fmt::Display for Cufft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cuFFT {}.{}, from {}", self.version / 1000, self.version % 1000 / 100, self.place)
    }
}

fn check(code: c_int, action: &str) -> Result<()> {
    let cause = match code {
        0 => return Ok(()),
        2 => "the GPU has too little memory left",
        6 => "the GPU failed to run it",
        8 => "the size is not supported",
        9 => "the data are not aligned",
        _ => "see cufftResult in its manual",
    };
    Err(Error::system(format!("cuFFT could not {action}: {cause} (error {code})"), Status(code)))
}

/// A plan, bound to a stream. Its context must be current whenever it is used or dropped.
pub struct Plan {
    cufft: &'static Cufft,
    handle: Handle,
    /// An index into [`KINDS`].
    kind: usize,
}

impl Plan {
    pub fn new(
        cufft: &'static Cufft,
        layout: &FftLayout,
        direction: FftKind,
        stream: *mut c_void,
    ) -> Result<Self> {
        let kind = 2 * usize::from(layout.precision == Precision::F64)
            + usize::from(direction == FftKind::ComplexToReal);
        let [input, output] = layout.sides(direction);
        let [mut lengths, mut input_embed, mut output_embed] = [&layout.lengths, &input.embed, &output.embed]
            .map(|sizes| sizes.iter().map(|&size| size as i64).collect::<Vec<_>>());
        let (mut handle, mut work_bytes) = (0, 0);
        // SAFETY: the three arrays have an entry for each axis, and outlive the calls. The 64-bit
        // planner takes any size, and neither `embed` is null, which would void the strides.
        unsafe {
            check((cufft.create)(&mut handle), "create a plan")?;
            let plan = Self { cufft, handle, kind };
            let made = (cufft.make_plan)(
                handle,
                lengths.len() as c_int,
                lengths.as_mut_ptr(),
                input_embed.as_mut_ptr(),
                input.stride as i64,
                input.distance as i64,
                output_embed.as_mut_ptr(),
                output.stride as i64,
                output.distance as i64,
                KINDS[kind].0,
                layout.batch as i64,
                &mut work_bytes,
            );
            check(made, "plan a transform")?;
            check((cufft.set_stream)(handle, stream), "use our stream").map(|()| plan)
        }
    }

    pub fn execute(&self, input: usize, output: usize) -> Result<()> {
        // SAFETY: both addresses are the device's, so the host never dereferences them.
        check(unsafe { self.cufft.execute[self.kind](self.handle, input, output) }, "run a transform")
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is destroyed once.
        unsafe { (self.cufft.destroy)(self.handle) };
    }
}
