//! The fields that a kernel over the grid keeps in shared memory: those that it reads at more than one offset.

use std::collections::BTreeMap;

use super::schedule::{Schedule, Strategy};
use crate::ir::{Kernel, Node};
use crate::signature::{Kind, Slot};

/// An offset along x, the rows and the layers. A layer is a plane, or in 2-D a row.
pub type Offset = [i32; 3];

/// Numbers along x, y and z, as numbers along x, the rows and the layers.
pub fn in_layers<T: Default>([x, y, z]: [T; 3], dims: usize) -> [T; 3] {
    if dims == 2 { [x, T::default(), y] } else { [x, y, z] }
}

/// Fields that are read equally far, and so share the arithmetic of their copies.
#[derive(Clone, Debug)]
pub struct Group {
    /// Each field, with the offsets at which it is read.
    pub fields: Vec<(Slot, Vec<Offset>)>,
    /// The least and the greatest offset along each axis. They include zero.
    pub reach: [[i32; 2]; 3],
    /// The least and the greatest layer in which they are read off a cell's own column.
    pub beside: [i32; 2],
    /// Whether they are read along x and the rows at once.
    pub has_corners: bool,
}

impl Group {
    fn new(fields: Vec<(Slot, Vec<Offset>)>, reach: [[i32; 2]; 3]) -> Self {
        let offsets = || fields.iter().flat_map(|(_, offsets)| offsets);
        let layers = || offsets().filter(|[x, row, _]| (*x, *row) != (0, 0)).map(|offset| offset[2]);
        let beside = [layers().min(), layers().max()].map(|layer| layer.unwrap_or(0));
        Self { has_corners: offsets().any(|[x, row, _]| x * row != 0), beside, reach, fields }
    }

    /// The width of the halo along each axis, both sides together.
    pub fn halo(&self) -> [usize; 3] {
        self.reach.map(|[low, high]| (high - low) as usize)
    }

    /// The layers beyond a step's own that `strategy` keeps in shared memory, or None if it keeps none at all.
    fn extra_layers(&self, strategy: Strategy) -> Option<usize> {
        let [x, rows, layers] = self.halo();
        match strategy {
            Strategy::Untiled => None,
            Strategy::Queued => (x + rows > 0).then_some((self.beside[1] - self.beside[0]) as usize),
            Strategy::Tiled | Strategy::Marching | Strategy::Sliding => Some(layers),
        }
    }

    /// The template arguments of `Tiles` in `tile.cuh`.
    pub(super) fn arguments(&self) -> String {
        let numbers = self.reach.iter().flatten().chain(&self.beside).map(|number| format!("{number}, "));
        format!("{}, {}{}", self.fields.len(), String::from_iter(numbers), self.has_corners)
    }
}

/// The tiles of a kernel.
#[derive(Clone, Debug)]
pub struct Tiles {
    /// The fields, by how far they are read.
    pub groups: Vec<Group>,
    /// For each shared value: how far its sliding window extends beyond a step, along x, the rows and the layers.
    pub windows: Vec<[usize; 3]>,
    dims: usize,
}

impl Tiles {
    pub(super) fn none(dims: usize) -> Self {
        Self { groups: Vec::new(), windows: Vec::new(), dims }
    }

    /// The tiles of an optimised kernel.
    pub fn of(kernel: &Kernel) -> Self {
        let mut reads = BTreeMap::<Slot, Vec<Offset>>::new();
        for (_, node) in kernel.graph.iter().filter(|_| kernel.signature.kind() == Kind::Grid) {
            if let Node::Load(slot, offset) = node
                && kernel.signature.params[slot.param].ty.is_field()
            {
                reads.entry(slot).or_default().push(in_layers(offset, kernel.dims));
            }
        }
        let mut by_reach = Vec::<([[i32; 2]; 3], Vec<_>)>::new();
        for (slot, offsets) in reads.into_iter().filter(|(_, offsets)| offsets.len() > 1) {
            let along =
                |a: usize| offsets.iter().fold([0; 2], |[low, high], it| [it[a].min(low), it[a].max(high)]);
            let reach = [0, 1, 2].map(along);
            match by_reach.iter_mut().find(|it| it.0 == reach) {
                Some((_, fields)) => fields.push((slot, offsets)),
                None => by_reach.push((reach, vec![(slot, offsets)])),
            }
        }
        let groups = by_reach.into_iter().map(|(reach, fields)| Group::new(fields, reach)).collect();
        let producers = kernel.sliding.iter().flat_map(|it| &it.producers);
        let windows = producers.flat_map(|it| it.effects.iter().map(|_| in_layers(it.extent, kernel.dims)));
        Self { groups, windows: windows.collect(), dims: kernel.dims }
    }

    /// Whether `strategy` keeps shared values in place of tiles. Without such values, sliding is marching.
    pub fn slides(&self, strategy: Strategy) -> bool {
        strategy == Strategy::Sliding && !self.windows.is_empty()
    }

    /// The strategies that differ for the kernel, if it has tiles.
    pub fn strategies(&self) -> Vec<Strategy> {
        Strategy::ALL.into_iter().filter(|&it| it != Strategy::Sliding || self.slides(it)).collect()
    }

    /// How many numbers of dynamic shared memory a block needs.
    pub fn elements(&self, schedule: &Schedule) -> usize {
        let [x, rows, layers] = schedule.step(self.dims);
        if self.slides(schedule.strategy) {
            return self.windows.iter().map(|more| (x + more[0]) * (rows + more[1]) * (1 + more[2])).sum();
        }
        let own = layers * if schedule.strategy.marches() && schedule.prefetch { 2 } else { 1 };
        let of_group = |group: &Group| {
            let (halo, extra) = (group.halo(), group.extra_layers(schedule.strategy)?);
            Some(group.fields.len() * (x + halo[0]) * (rows + halo[1]) * (own + extra))
        };
        self.groups.iter().filter_map(of_group).sum()
    }

    /// [`Tiles::elements`] as Python, in terms of the macros.
    pub fn elements_formula(&self) -> String {
        let (rows, layers) = if self.dims == 2 { ("1", "BLOCK_Y") } else { ("BLOCK_Y", "BLOCK_Z") };
        let under = |strategy: Strategy| {
            let own =
                format!("{layers} * CELLS{}", if strategy.marches() { " * (1 + PREFETCH)" } else { "" });
            let of_group = |group: &Group| {
                let (count, [x, y, _], extra) =
                    (group.fields.len(), group.halo(), group.extra_layers(strategy)?);
                Some(format!("{count} * (BLOCK_X + {x}) * ({rows} + {y}) * ({own} + {extra})"))
            };
            let of_window =
                |[x, y, layers]: &[usize; 3]| format!("(BLOCK_X + {x}) * ({rows} + {y}) * {}", 1 + layers);
            let terms: Vec<String> = match self.slides(strategy) {
                true => self.windows.iter().map(of_window).collect(),
                false => self.groups.iter().filter_map(of_group).collect(),
            };
            let name = strategy.name().to_uppercase();
            (!terms.is_empty()).then(|| format!("{} if SCHEDULE == '{name}' else ", terms.join(" + ")))
        };
        String::from_iter(self.strategies().into_iter().filter_map(under)) + "0"
    }

    /// Whether no field needs a tile.
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Whether a field has a tile.
    pub fn holds(&self, slot: Slot) -> bool {
        self.groups.iter().flat_map(|group| &group.fields).any(|field| field.0 == slot)
    }
}
