//! Two vectors that act as one. Their operations alternate, and so hide each other's latency in a long dependent chain.

use std::ops::{Add, Div, Mul, Neg, Not, Sub};

use super::lanes::Lanes;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Pair<V>(V, V);

macro_rules! operators {
    ($($trait:ident::$method:ident($($other:ident)?)),*) => {$(
        impl<V: $trait<Output = V>> $trait for Pair<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                Self(self.0.$method($($other.0)?), self.1.$method($($other.1)?))
            }
        }
    )*};
}
operators!(Add::add(other), Sub::sub(other), Mul::mul(other), Div::div(other), Neg::neg(), Not::not());

/// Defines functions that apply those of `V` to each half.
macro_rules! by_halves {
    ($($name:ident($($param:ident: $ty:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name($($param: $ty),*) -> $result {
            Pair(V::$name($($param.0),*), V::$name($($param.1),*))
        }
    )*};
}

impl<V: Lanes> Lanes for Pair<V> {
    type Real = V::Real;
    type Mask = Pair<V::Mask>;
    const LANES: usize = 2 * V::LANES;

    by_halves! {
        fma(a: Self, b: Self, c: Self) -> Self;
        abs(a: Self) -> Self;
        sqrt(a: Self) -> Self;
        floor(a: Self) -> Self;
        min(a: Self, b: Self) -> Self;
        max(a: Self, b: Self) -> Self;
        less(a: Self, b: Self) -> Self::Mask;
        less_equal(a: Self, b: Self) -> Self::Mask;
        equal(a: Self, b: Self) -> Self::Mask;
        both(a: Self::Mask, b: Self::Mask) -> Self::Mask;
        either(a: Self::Mask, b: Self::Mask) -> Self::Mask;
        select(mask: Self::Mask, a: Self, b: Self) -> Self;
    }

    #[inline(always)]
    fn broadcast(value: V::Real) -> Self {
        Self(V::broadcast(value), V::broadcast(value))
    }

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> V::Real) -> Self {
        Self(V::from_fn(&mut lane), V::from_fn(|index| lane(V::LANES + index)))
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> V::Real {
        if lane < V::LANES { self.0.lane(lane) } else { self.1.lane(lane - V::LANES) }
    }

    #[inline(always)]
    fn interleave(a: Self, b: Self) -> (Self, Self) {
        let (low, high) = (V::interleave(a.0, b.0), V::interleave(a.1, b.1));
        (Self(low.0, low.1), Self(high.0, high.1))
    }

    #[inline(always)]
    fn all(mask: Self::Mask) -> bool {
        V::all(V::both(mask.0, mask.1))
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut V::Real) {
        // SAFETY: passed on to the caller.
        unsafe {
            self.0.stream(to);
            self.1.stream(to.add(V::LANES));
        }
    }
}
