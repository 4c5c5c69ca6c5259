//! Picks an instruction set at run time, and compiles generic code for each.

use std::fmt;
use std::marker::PhantomData;

use fearless_simd::{self as simd, Simd};

use super::Work;
use super::lanes::{Detected, Lanes, Scalar, Wide};
use crate::Precision;
use crate::launch::{Launch, Totals};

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
    /// Those that this processor has, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|&set| Level::detect(set).is_some())
    }

    /// The widest that this processor has.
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

    /// # Safety
    /// As each job states; `V` must have the precision of the job's data.
    unsafe fn run<V: Lanes>(self) -> Self::Output;
}

macro_rules! levels {
    ($($arch:literal $set:ident $detect:ident $single:ident $double:ident;)*) => {
        /// An instruction set with the proof that this processor has it.
        #[derive(Clone, Copy)]
        pub enum Level {
            Scalar,
            $(#[cfg(target_arch = $arch)] $set(simd::$set),)*
        }

        impl Level {
            pub(crate) fn detect(set: InstructionSet) -> Option<Self> {
                match set {
                    InstructionSet::Scalar => Some(Self::Scalar),
                    $(#[cfg(target_arch = $arch)] InstructionSet::$set => simd::Level::new().$detect().map(Self::$set),)*
                    _ => None,
                }
            }

            /// # Safety
            /// As for [`Job::run`].
            #[inline]
            pub(crate) unsafe fn run<J: Job>(self, precision: Precision, job: J) -> J::Output {
                // SAFETY: passed on to the caller.
                unsafe {
                    match (self, precision) {
                        (Self::Scalar, _) => one_lane(precision, job),
                        $(
                            #[cfg(target_arch = $arch)]
                            (Self::$set(token), Precision::F32) => {
                                token.vectorize(#[inline(always)] || job.run::<Wide<_, simd::$single<simd::$set>>>())
                            }
                            #[cfg(target_arch = $arch)]
                            (Self::$set(token), Precision::F64) => {
                                token.vectorize(#[inline(always)] || job.run::<Wide<_, simd::$double<simd::$set>>>())
                            }
                        )*
                    }
                }
            }
        }

        $(
            #[cfg(target_arch = $arch)]
            impl Detected for simd::$set {
                #[inline(always)]
                fn detected() -> Self {
                    // SAFETY: only `Wide` calls this, and only `Level::run` names `Wide`, holding a token.
                    unsafe { Self::assume_supported() }
                }
            }
        )*
    };
}

levels! {
    "x86_64" Avx2 as_avx2 f32x8 f64x4;
    "x86_64" Avx512 as_avx512 f32x16 f64x8;
    "aarch64" Neon as_neon f32x4 f64x2;
}

/// # Safety
/// As for [`Job::run`].
#[inline]
unsafe fn one_lane<J: Job>(precision: Precision, job: J) -> J::Output {
    // SAFETY: passed on to the caller.
    unsafe {
        match precision {
            Precision::F32 => job.run::<Scalar<f32>>(),
            Precision::F64 => job.run::<Scalar<f64>>(),
        }
    }
}

/// The Rust that `stencil!` generates for a kernel.
pub trait CpuKernel {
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

struct Call<'a, K, const SPREAD: bool>(&'a Launch<'a>, &'a Work, PhantomData<K>);

impl<K: CpuKernel, const SPREAD: bool> Job for Call<'_, K, SPREAD> {
    type Output = Totals;

    #[inline(always)]
    unsafe fn run<V: Lanes>(self) -> Totals {
        // SAFETY: passed on to the caller.
        unsafe { if SPREAD { K::spread::<V>(self.0, self.1) } else { K::run::<V>(self.0, self.1) } }
    }
}

/// # Safety
/// As for [`CpuKernel::run`]; `K` must have been emitted as vectorised.
#[inline]
pub unsafe fn run_vectorised<K: CpuKernel>(launch: &Launch<'_>, work: &Work, level: Level) -> Totals {
    // SAFETY: passed on to the caller.
    unsafe { level.run(launch.precision, Call::<K, false>(launch, work, PhantomData)) }
}

/// # Safety
/// As for [`CpuKernel::run`].
#[inline]
pub unsafe fn run_scalar<K: CpuKernel>(launch: &Launch<'_>, work: &Work, _: Level) -> Totals {
    // SAFETY: passed on to the caller.
    unsafe { one_lane(launch.precision, Call::<K, false>(launch, work, PhantomData)) }
}

/// # Safety
/// As for [`CpuKernel::spread`].
#[inline]
pub unsafe fn spread_scalar<K: CpuKernel>(launch: &Launch<'_>, work: &Work, _: Level) -> Totals {
    // SAFETY: passed on to the caller.
    unsafe { one_lane(launch.precision, Call::<K, true>(launch, work, PhantomData)) }
}

/// # Safety
/// As for [`CpuKernel::spread`]; `K` must have been emitted as vectorised.
#[inline]
pub unsafe fn spread_vectorised<K: CpuKernel>(launch: &Launch<'_>, work: &Work, level: Level) -> Totals {
    // SAFETY: passed on to the caller.
    unsafe { level.run(launch.precision, Call::<K, true>(launch, work, PhantomData)) }
}
