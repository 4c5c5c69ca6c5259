//! Picks an instruction set at run time, and compiles generic code for each.

use std::fmt;
use std::marker::PhantomData;

use fearless_simd::{self as simd, Simd};

use super::Work;
use super::lanes::{Lanes, Scalar, Wide};
use super::pair::Pair;
use crate::Precision;
use crate::checked::Launch;
use crate::layout::LINE_BYTES;
use crate::totals::Totals;

/// The instructions that CPU kernels use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// One number at a time, on any processor.
    Scalar,
    /// 256-bit vectors with fused multiply-add, on x86-64.
    Avx2,
    /// 512-bit vectors, on x86-64 from Ice Lake and Zen 4 on.
    Avx512,
    /// 128-bit vectors on 64-bit Arm.
    Neon,
}

impl InstructionSet {
    /// The instruction sets that this processor has, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|&set| Level::detect(set).is_some())
    }

    /// The widest instruction set that this processor has.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Scalar)
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Scalar => "scalar",
            Self::Avx2 => "AVX2+FMA",
            Self::Avx512 => "AVX-512",
            Self::Neon => "NEON",
        })
    }
}

/// Work that is generic over the type of its numbers. `run` must be `#[inline(always)]`.
pub(crate) trait Job {
    type Output;
    /// The widest vector to compile it for. A processor with wider vectors uses the next narrower instruction set.
    const VECTOR_BITS: usize = usize::MAX;
    /// Whether it is compiled for scalars too.
    const HAS_SCALARS: bool = true;

    /// # Safety
    /// As each job states; `V` must have the precision of the job's data.
    unsafe fn run<V: Lanes>(self) -> Self::Output;
}

/// An instruction set with the proof that this processor has it. `None` stands for scalars.
#[derive(Clone, Copy)]
pub struct Level(Option<simd::Level>);

/// Implements [`Level`] for a table of instruction sets, widest first.
macro_rules! levels {
    ($($arch:literal $set:ident $detect:ident $single:ident $double:ident;)*) => {
        impl Level {
            pub(crate) const SCALAR: Self = Self(None);

            pub(crate) fn detect(set: InstructionSet) -> Option<Self> {
                match set {
                    InstructionSet::Scalar => Some(Self::SCALAR),
                    $(#[cfg(target_arch = $arch)] InstructionSet::$set => simd::Level::new().$detect().map(|token| Self(Some(token.level()))),)*
                    _ => None,
                }
            }

            /// # Safety
            /// As for [`Job::run`].
            #[inline]
            pub(crate) unsafe fn run<J: Job>(self, precision: Precision, job: J) -> J::Output {
                // The conditions on `J` are constants, so code is generated only for the vectors that it allows.
                $(
                    #[cfg(target_arch = $arch)]
                    if const { 8 * size_of::<simd::$double<simd::$set>>() <= J::VECTOR_BITS }
                        && let Some(token) = self.0.and_then(simd::Level::$detect)
                    {
                        // SAFETY: passed on to the caller.
                        return unsafe {
                            match precision {
                                Precision::F32 => token.vectorize(#[inline(always)] || job.run::<Wide<simd::$single<simd::$set>>>()),
                                Precision::F64 => token.vectorize(#[inline(always)] || job.run::<Wide<simd::$double<simd::$set>>>()),
                            }
                        };
                    }
                )*
                if const { !J::HAS_SCALARS } {
                    unreachable!("a processor without vectors recomputes shared values");
                }
                // SAFETY: passed on to the caller.
                unsafe {
                    match precision {
                        Precision::F32 => job.run::<Scalar<f32>>(),
                        Precision::F64 => job.run::<Scalar<f64>>(),
                    }
                }
            }
        }
    };
}

levels! {
    "x86_64" Avx512 as_avx512 f32x16 f64x8;
    "x86_64" Avx2 as_avx2 f32x8 f64x4;
    "aarch64" Neon as_neon f32x4 f64x2;
}

/// The Rust that `stencil!` generates for a kernel.
pub trait CpuKernel {
    /// Whether its chains of dependent operations are so long that it gains from working on two vectors at once.
    /// Such code keeps shared values, and is built only for vectors.
    const IS_INTERLEAVED: bool = false;

    /// Does the stores and reductions of the points in `work`.
    ///
    /// # Safety
    /// `launch` must have been checked against the kernel, `V` must have its precision and, unless the
    /// code is vectorised, one lane, and no other thread may have the same points.
    unsafe fn run<V: Lanes>(launch: &Launch<'_>, work: &Work) -> Totals;

    /// Spreads every marker into the layers that `work` owns.
    ///
    /// # Safety
    /// As for `run`, with no other thread owning the same layers.
    unsafe fn spread<V: Lanes>(_launch: &Launch<'_>, _work: &Work) -> Totals {
        Totals::default()
    }
}

/// A kernel with its type erased.
pub type Entry = unsafe fn(&Launch<'_>, &Work, Level) -> Totals;

struct Call<'a, K, const SPREAD: bool, const BITS: usize>(&'a Launch<'a>, &'a Work, PhantomData<K>);

impl<K: CpuKernel, const SPREAD: bool, const BITS: usize> Job for Call<'_, K, SPREAD, BITS> {
    type Output = Totals;
    const VECTOR_BITS: usize = BITS;
    const HAS_SCALARS: bool = !K::IS_INTERLEAVED;

    #[inline(always)]
    unsafe fn run<V: Lanes>(self) -> Totals {
        // SAFETY: passed on to the caller.
        unsafe {
            if SPREAD {
                K::spread::<V>(self.0, self.1)
            } else if const { K::IS_INTERLEAVED && V::LANES > 1 && 2 * size_of::<V>() <= LINE_BYTES } {
                K::run::<Pair<V>>(self.0, self.1)
            } else {
                K::run::<V>(self.0, self.1)
            }
        }
    }
}

/// Calls `K::spread` if `SPREAD` and else `K::run`, with vectors of at most `BITS` bits.
///
/// # Safety
/// As for the function that it calls. `BITS` must be zero unless `K` was emitted for vectors.
#[inline]
pub unsafe fn dispatch<K: CpuKernel, const SPREAD: bool, const BITS: usize>(
    launch: &Launch<'_>,
    work: &Work,
    level: Level,
) -> Totals {
    // SAFETY: passed on to the caller.
    unsafe { level.run(launch.precision, Call::<K, SPREAD, BITS>(launch, work, PhantomData)) }
}
