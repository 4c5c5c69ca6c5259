//! Work on the host that is no kernel, shared among the threads of a CPU device.

/// Calls `work` with each item and its index. Within [`Device::install`](crate::Device::install) on a CPU, the device's
/// threads take runs of at least `grain` items each.
pub fn in_parallel<T: Send>(items: &mut [T], grain: usize, work: impl Fn(usize, &mut T) + Sync) {
    let grain = if rayon_core::current_thread_index().is_some() { grain.max(1) } else { items.len() };
    halve(0, items, grain, &|first, run| (first..).zip(run).for_each(|(index, item)| work(index, item)));
}

fn halve<T: Send>(first: usize, items: &mut [T], grain: usize, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if items.len() / 2 < grain.max(1) {
        return work(first, items);
    }
    let (middle, (before, after)) = (first + items.len() / 2, items.split_at_mut(items.len() / 2));
    rayon_core::join(|| halve(first, before, grain, work), || halve(middle, after, grain, work));
}
