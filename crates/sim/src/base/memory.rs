//! Hints to the memory system. A large run would spend most of its time waiting for cache misses.
//! They take plain addresses and never read them, so a wrong one costs time and nothing else.

use std::ops::Range;

/// Data smaller than this stays in the cache by itself.
pub const CACHE_BYTES: usize = 1 << 20;

/// The same for its first and fastest level.
pub const NEAR_CACHE_BYTES: usize = 1 << 16;

/// The addresses that `item` takes up.
#[inline(always)]
pub fn span<T: ?Sized>(item: &T) -> Range<usize> {
    let start = std::ptr::from_ref(item).addr();
    start..start + size_of_val(item)
}

#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn hint<const LEVEL: i32>(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch neither reads nor faults, and every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<LEVEL>(std::ptr::without_provenance(address));
    }
}

/// Starts loading an address into the cache.
#[inline(always)]
pub fn prefetch_address(address: usize) {
    const SECOND_LEVEL: i32 = 2;
    hint::<SECOND_LEVEL>(address);
}

/// The same into its first level, which has room only for what is used next.
#[inline(always)]
pub fn prefetch_near(address: usize) {
    const FIRST_LEVEL: i32 = 3;
    hint::<FIRST_LEVEL>(address);
}

/// Starts loading the first and the last cache line of `item`.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    prefetch_address(span(item).start);
    if size_of::<T>() > 8 {
        prefetch_address(span(item).end - 1);
    }
}

/// Starts loading every cache line of `item`.
#[inline(always)]
pub fn prefetch_all<T>(item: &T) {
    (0..size_of::<T>().div_ceil(64))
        .for_each(|line| prefetch_address(span(item).start + 64 * line));
    prefetch_address(span(item).end - 1);
}

/// Asks for huge pages under memory that is in use and will be visited at random, so that a cache
/// miss is not also a walk through the page tables.
#[allow(unsafe_code, unused_variables)]
pub fn use_huge_pages(addresses: Range<usize>) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        const MADV_COLLAPSE: i32 = 25;
        for page in addresses.start.div_ceil(HUGE_PAGE)..addresses.end / HUGE_PAGE {
            // SAFETY: this advice changes no content and no permission. If it fails, as on a
            // kernel before 6.1, the pages stay as they are.
            unsafe {
                libc::madvise(
                    std::ptr::without_provenance_mut(page * HUGE_PAGE),
                    HUGE_PAGE,
                    MADV_COLLAPSE,
                )
            };
        }
    }
}

/// The same for many small allocations, as far as they follow each other closely.
pub fn use_huge_pages_under(allocations: &mut dyn Iterator<Item = Range<usize>>) {
    const MOST_GAP: usize = 4096;
    let mut run = 0..0;
    for next in allocations {
        if next.start.wrapping_sub(run.end) > MOST_GAP {
            use_huge_pages(std::mem::replace(&mut run, next.clone()));
        }
        run.end = next.end;
    }
    use_huge_pages(run);
}
