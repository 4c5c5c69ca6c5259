//! The bodies' tables of distances, and how they are stacked in one array.

use std::collections::HashMap;
use std::sync::Arc;

use halocline_bodies::{Bodies, Body};
use halocline_driver::memory::{Memory, ensure_fits};
use halocline_driver::{Error, Result};
use halocline_runtime::{Block, Blocks};

use super::solid::{Solid, tabulate};

/// The tables of the bodies in each block, before anything is on the device.
pub struct Tables(pub(super) Vec<Vec<Solid>>);

impl Tables {
    pub fn new(blocks: &Blocks, bodies: &Bodies) -> Result<Self> {
        let of_block = |(index, block): (usize, &Block)| {
            let is_member = |&body: &usize| bodies.block_of(body) == index && bodies.each[body].is_active();
            solids(block, (0..bodies.each.len()).filter(is_member), &bodies.each)
        };
        blocks.global_blocks().iter().enumerate().map(of_block).collect::<Result<_>>().map(Self)
    }

    /// How many numbers the tables hold.
    pub fn entries(&self) -> usize {
        self.0.iter().map(|solids| stack(solids).iter().product::<usize>()).sum()
    }
}

/// The solids among `members`. Bodies of one shape share a table.
fn solids(block: &Block, members: impl Iterator<Item = usize>, bodies: &[Body]) -> Result<Vec<Solid>> {
    let (mut solids, mut known, mut rows) = (Vec::<Solid>::new(), HashMap::new(), 0);
    for member in members {
        let (body, count) = (&bodies[member], solids.len());
        let (table, first_row) = match *known.entry(Arc::as_ptr(&body.declared.form)).or_insert(count) {
            earlier if earlier < count => (solids[earlier].table.clone(), solids[earlier].first_row),
            _ => (Arc::new(tabulate(body, block.grid())?), rows),
        };
        let (entries, before) = (table.counts, rows);
        rows = rows.max(first_row + entries[1] * entries[2]);
        if rows > 1 << 24 {
            return Err(Error::Case(
                "the bodies have too many different shapes for a sharp method; make arrays of them".into(),
            ));
        }
        solids.push(Solid::new(member, table, first_row, body.declared.form.holds_fluid));
        if rows > before {
            ensure_fits(Memory::on_device(rows * entries[0] * block.precision().bytes()), block.device())?;
        }
    }
    Ok(solids)
}

/// The shape of the array that holds the tables of the `solids`.
pub fn stack(solids: &[Solid]) -> [usize; 3] {
    let extent = |solid: &Solid| {
        [solid.table.counts[0], solid.first_row + solid.table.counts[1] * solid.table.counts[2], 1]
    };
    solids.iter().map(extent).fold([1; 3], |most, own| [0, 1, 2].map(|a| most[a].max(own[a])))
}
