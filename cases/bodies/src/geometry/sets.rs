//! Disjoint sets of indices: the union-find structure.

pub struct Sets {
    parents: Vec<usize>,
}

impl Sets {
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    pub fn join(&mut self, one: usize, other: usize) {
        let [one, other] = [one, other].map(|index| self.root(index));
        self.parents[one.max(other)] = one.min(other);
    }

    /// The least index in the same set.
    pub fn root(&mut self, mut index: usize) -> usize {
        while self.parents[index] != index {
            self.parents[index] = self.parents[self.parents[index]];
            index = self.parents[index];
        }
        index
    }

    /// Sorts items by the set that `index` puts them in. Empty groups are left out.
    pub fn group<T>(&mut self, items: impl Iterator<Item = T>, index: impl Fn(&T) -> usize) -> Vec<Vec<T>> {
        let mut groups = std::collections::BTreeMap::<usize, Vec<T>>::new();
        items.for_each(|item| groups.entry(self.root(index(&item))).or_default().push(item));
        groups.into_values().collect()
    }
}
