//! Hints to the memory system. A large run spends most of its time waiting for cache misses.

/// Starts loading `item` into the cache.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in [0, size_of::<T>().saturating_sub(1)] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let address = std::ptr::from_ref(item).cast::<i8>().wrapping_add(offset);
        #[allow(unsafe_code)]
        // SAFETY: a prefetch neither reads nor faults, and every x86-64 processor has SSE.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(address);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}
