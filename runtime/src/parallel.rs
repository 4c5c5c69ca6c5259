//! Work on the host that is no kernel, shared among the threads of a CPU device.

use crate::Result;

/// Calls `work` with each item and its index. Within [`Device::install`](crate::Device::install) on a CPU, the device's
/// threads take runs of at least `grain` items each.
pub fn in_parallel<T: Send>(items: &mut [T], grain: usize, work: impl Fn(usize, &mut T) + Sync) {
    let grain = if rayon_core::current_thread_index().is_some() { grain } else { items.len() };
    _ = try_in_runs(0, items, grain, &|first, run| {
        (first..).zip(run).for_each(|(index, item)| work(index, item));
        Ok(())
    });
}

/// Halves `items` among the threads of the present pool, down to runs of `grain`. `work` gets the index of a run's
/// first item, counted from `first`.
pub(crate) fn try_in_runs<T: Send>(
    first: usize,
    items: &mut [T],
    grain: usize,
    work: &(dyn Fn(usize, &mut [T]) -> Result<()> + Sync),
) -> Result<()> {
    if items.len() / 2 < grain.max(1) {
        return work(first, items);
    }
    let (middle, (before, after)) = (first + items.len() / 2, items.split_at_mut(items.len() / 2));
    let (before, after) = rayon_core::join(
        || try_in_runs(first, before, grain, work),
        || try_in_runs(middle, after, grain, work),
    );
    before.and(after)
}
