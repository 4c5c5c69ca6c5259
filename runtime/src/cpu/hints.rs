//! Hints to the processor and the compiler, which make loops faster and change no result. On a processor
//! without the instruction, a hint is a plain store or does nothing.

use super::Lanes;

/// Stores a vector past the cache, so that its line is not read first. Call [`finish_streaming`] before
/// anything else can touch the memory.
///
/// # Safety
/// A vector must be writable at `to`, and aligned there.
#[inline(always)]
pub unsafe fn stream<V: Lanes>(value: V, to: *mut V::Real) {
    // SAFETY: a vector of each width exists only where the processor has its instructions.
    unsafe {
        match size_of::<V>() {
            #[cfg(target_arch = "x86_64")]
            32 => std::arch::x86_64::_mm256_stream_pd(to.cast(), std::mem::transmute_copy(&value)),
            #[cfg(target_arch = "x86_64")]
            64 => std::arch::x86_64::_mm512_stream_pd(to.cast(), std::mem::transmute_copy(&value)),
            _ => value.store(to),
        }
    }
}

/// Orders this thread's streaming stores before whatever it does next.
pub fn finish_streaming() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}

/// Hides how a loop's counter changes. Otherwise the compiler keeps a moving pointer for every row
/// of every field, far more than there are registers, and steps each of them in memory.
#[inline(always)]
pub fn opaque(mut counter: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is empty.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) counter, options(pure, nomem, nostack, preserves_flags));
    }
    counter
}

/// Starts to bring a line into the L2 cache.
#[inline(always)]
pub fn prefetch(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(_address));
    }
}

/// Starts to bring a line into the L1 cache.
#[inline(always)]
pub fn prefetch_near(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(_address));
    }
}
