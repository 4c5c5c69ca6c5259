//! The numbers that generated code computes with: one lane, or a SIMD vector of them.
//! Everything here must be inlined, so that it is compiled for the caller's instruction set.

use std::ops::{Add, Div, Mul, Neg, Not, Sub};

use fearless_simd::{self as simd, Select, SimdBase, SimdFloat, SimdMask};
use num_traits::Float;

use super::hints;

/// `f32` or `f64`.
pub trait Real: Float + 'static {
    /// The number of each lane.
    const RAMP: &[Self; MOST_LANES];

    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn entries(table: &Table) -> &[Self];
}

/// Constants kept in both precisions, so that inner loops need not convert them.
pub struct Table(Vec<f32>, Vec<f64>);

impl FromIterator<f64> for Table {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values = Vec::from_iter(values);
        Self(values.iter().map(|&value| value as f32).collect(), values)
    }
}

macro_rules! reals {
    ($($real:ty: $column:tt),*) => {$(
        impl Real for $real {
            const RAMP: &[Self; MOST_LANES] = &[0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn entries(table: &Table) -> &[Self] {
                &table.$column
            }
        }
    )*};
}
reals!(f32: 0, f64: 1);

/// Defines inlined associated functions, one a line.
macro_rules! inlined {
    ($(fn $name:ident($($param:ident: $ty:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($param: $ty),*) -> $result {
            $body
        }
    )*};
}

/// The most lanes of any vector.
pub const MOST_LANES: usize = 16;

/// What generated code can do with a number.
pub trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    type Real: Real;
    type Mask: Copy + Not<Output = Self::Mask>;
    const LANES: usize;

    fn broadcast(value: Self::Real) -> Self;
    fn from_fn(lane: impl FnMut(usize) -> Self::Real) -> Self;
    fn lane(self, lane: usize) -> Self::Real;
    /// The lanes of `a` and `b` in turn: `a0 b0 a1 b1 ...`
    fn interleave(a: Self, b: Self) -> (Self, Self);

    fn fma(a: Self, b: Self, c: Self) -> Self;
    fn abs(a: Self) -> Self;
    fn sqrt(a: Self) -> Self;
    fn floor(a: Self) -> Self;
    fn min(a: Self, b: Self) -> Self;
    fn max(a: Self, b: Self) -> Self;
    fn less(a: Self, b: Self) -> Self::Mask;
    fn less_equal(a: Self, b: Self) -> Self::Mask;
    fn equal(a: Self, b: Self) -> Self::Mask;
    fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn all(mask: Self::Mask) -> bool;
    fn select(mask: Self::Mask, a: Self, b: Self) -> Self;

    inlined! {
        fn splat(value: f64) -> Self = Self::broadcast(Real::narrow(value));
        fn greater(a: Self, b: Self) -> Self::Mask = Self::less(b, a);
        fn greater_equal(a: Self, b: Self) -> Self::Mask = Self::less_equal(b, a);
        fn not_equal(a: Self, b: Self) -> Self::Mask = !Self::equal(a, b);
        fn exp(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).exp());
        fn ln(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).ln());
        fn sin(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).sin());
        fn cos(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).cos());
        fn tan(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).tan());
        fn atan(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).atan());
        fn tanh(a: Self) -> Self = Self::from_fn(|lane| a.lane(lane).tanh());
        fn pow(a: Self, b: Self) -> Self = Self::from_fn(|lane| a.lane(lane).powf(b.lane(lane)));
    }

    /// The vector [0, 1, 2, ...].
    #[inline(always)]
    fn ramp() -> Self {
        // SAFETY: the table has an entry for every lane.
        unsafe { Self::load(Self::Real::RAMP.as_ptr()) }
    }

    /// # Safety
    /// `LANES` numbers must be readable at `from`.
    #[inline(always)]
    unsafe fn load(from: *const Self::Real) -> Self {
        // SAFETY: every implementation is laid out as an array of its lanes.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    /// # Safety
    /// `LANES` numbers must be writable at `to`.
    #[inline(always)]
    unsafe fn store(self, to: *mut Self::Real) {
        // SAFETY: as for `load`.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    /// Stores past the cache.
    ///
    /// # Safety
    /// A vector must be writable at `to`, and aligned there.
    #[inline(always)]
    unsafe fn stream(self, to: *mut Self::Real) {
        // SAFETY: passed on to the caller.
        unsafe { hints::stream(self, to) }
    }
}

/// Forwards the arithmetic operators of a wrapper to its one field.
macro_rules! operators {
    ($wrapper:ty) => {
        operators!($wrapper: Add::add(other), Sub::sub(other), Mul::mul(other), Div::div(other), Neg::neg());
    };
    ($wrapper:ty: $($trait:ident::$method:ident($($other:ident)?)),*) => {$(
        impl $trait for $wrapper {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                Self(self.0.$method($($other.0)?))
            }
        }
    )*};
}

/// Without SSE4.1, the standard `floor` is a library call.
#[inline(always)]
fn floor<T: Real>(value: T) -> T {
    // From here on, every number is whole.
    let whole = T::one() / T::epsilon();
    let nearest = if value.abs() < whole { (value.abs() + whole - whole).copysign(value) } else { value };
    if nearest > value { nearest - T::one() } else { nearest }
}

/// One lane, for any processor.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Scalar<T>(T);

operators!(Scalar<f32>);
operators!(Scalar<f64>);

impl<T: Real> Lanes for Scalar<T>
where
    Self: Add<Output = Self>
        + Sub<Output = Self>
        + Mul<Output = Self>
        + Div<Output = Self>
        + Neg<Output = Self>,
{
    type Real = T;
    type Mask = bool;
    const LANES: usize = 1;

    inlined! {
        fn broadcast(value: T) -> Self = Self(value);
        fn interleave(a: Self, b: Self) -> (Self, Self) = (a, b);
        // A fused multiply-add would be a library call on processors without one.
        fn fma(a: Self, b: Self, c: Self) -> Self = a * b + c;
        fn abs(a: Self) -> Self = Self(a.0.abs());
        fn sqrt(a: Self) -> Self = Self(a.0.sqrt());
        fn floor(a: Self) -> Self = Self(floor(a.0));
        fn min(a: Self, b: Self) -> Self = if a.0 < b.0 { a } else { b };
        fn max(a: Self, b: Self) -> Self = if a.0 > b.0 { a } else { b };
        fn less(a: Self, b: Self) -> bool = a.0 < b.0;
        fn less_equal(a: Self, b: Self) -> bool = a.0 <= b.0;
        fn equal(a: Self, b: Self) -> bool = a.0 == b.0;
        fn both(a: bool, b: bool) -> bool = a & b;
        fn either(a: bool, b: bool) -> bool = a | b;
        fn all(mask: bool) -> bool = mask;
        fn select(mask: bool, a: Self, b: Self) -> Self = if mask { a } else { b };
    }

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> T) -> Self {
        Self(lane(0))
    }

    #[inline(always)]
    fn lane(self, _: usize) -> T {
        self.0
    }
}

/// A SIMD vector. Only the dispatcher names this type, after detecting the instruction set of `V`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Wide<V>(V);

/// Implements [`Lanes`] for the vectors of one instruction set. These are not generic, so that rustc flattens
/// the layers of each operation once, here, and LLVM need not do so in every kernel.
macro_rules! vectors {
    ($set:ident: $($vector:ident of $real:ty),*) => {$(
        operators!(Wide<simd::$vector<simd::$set>>);

        impl Wide<simd::$vector<simd::$set>> {
            #[inline(always)]
            fn detected() -> simd::$set {
                // SAFETY: only `Level::run` names `Wide`, and it holds a token of the instruction set.
                unsafe { simd::$set::assume_supported() }
            }
        }

        impl Lanes for Wide<simd::$vector<simd::$set>> {
            type Real = $real;
            type Mask = <simd::$vector<simd::$set> as SimdBase<simd::$set>>::Mask;
            const LANES: usize = size_of::<Self>() / size_of::<$real>();

            inlined! {
                fn broadcast(value: $real) -> Self = Self(simd::$vector::splat(Self::detected(), value));
                fn from_fn(lane: impl FnMut(usize) -> $real) -> Self = Self(simd::$vector::from_fn(Self::detected(), lane));
                fn fma(a: Self, b: Self, c: Self) -> Self = Self(SimdFloat::mul_add(a.0, b.0, c.0));
                fn abs(a: Self) -> Self = Self(a.0.abs());
                fn sqrt(a: Self) -> Self = Self(a.0.sqrt());
                fn floor(a: Self) -> Self = Self(a.0.floor());
                fn min(a: Self, b: Self) -> Self = Self(a.0.min(b.0));
                fn max(a: Self, b: Self) -> Self = Self(a.0.max(b.0));
                fn less(a: Self, b: Self) -> Self::Mask = a.0.simd_lt(b.0);
                fn less_equal(a: Self, b: Self) -> Self::Mask = a.0.simd_le(b.0);
                fn equal(a: Self, b: Self) -> Self::Mask = a.0.simd_eq(b.0);
                fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask = a & b;
                fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask = a | b;
                fn all(mask: Self::Mask) -> bool = mask.all_true();
                fn select(mask: Self::Mask, a: Self, b: Self) -> Self = Self(mask.select(a.0, b.0));
            }

            #[inline(always)]
            fn lane(self, lane: usize) -> $real {
                self.0[lane]
            }

            #[inline(always)]
            fn interleave(a: Self, b: Self) -> (Self, Self) {
                let (low, high) = a.0.interleave(b.0);
                (Self(low), Self(high))
            }
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
vectors!(Avx2: f32x8 of f32, f64x4 of f64);
#[cfg(target_arch = "x86_64")]
vectors!(Avx512: f32x16 of f32, f64x8 of f64);
#[cfg(target_arch = "aarch64")]
vectors!(Neon: f32x4 of f32, f64x2 of f64);
