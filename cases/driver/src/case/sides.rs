//! The `[boundary]` section, and the `boundary` of each block.

use halocline_runtime::{AXES, Domain, Side};

use crate::input::keys::{Key, Kind, optional};
use crate::input::{CaseError, Entry, Table};

/// For each axis, the keys of both sides, the min side and the max side.
pub const KEYS: [[&str; 3]; 3] = [["x", "x_min", "x_max"], ["y", "y_min", "y_max"], ["z", "z_min", "z_max"]];

/// The keys of a table of sides, each of which takes a `condition`.
pub fn keys(condition: &Kind) -> Vec<Key> {
    let descriptions =
        ["Both sides of this axis", "The lower side of this axis", "The upper side of this axis"];
    let keys = KEYS.into_iter().flat_map(|keys| keys.into_iter().zip(descriptions));
    keys.map(|(name, description)| optional(name, condition.clone(), description)).collect()
}

/// The entry that a side takes from a table of sides: its own, or else that of its axis.
pub fn entry_for<'a>(sides: &Table<'a>, side: Side) -> Option<Entry<'a>> {
    sides.get(side.key()).or_else(|| sides.get(AXES[side.axis]))
}

/// Reads the condition on a side from its entry, its axis and the number of dimensions. `None` stands for "periodic".
pub type ReadSide<'a, S> = &'a dyn Fn(&Entry, usize, usize) -> Result<Option<S>, CaseError>;

/// The tables of sides, before it is known which sides are block interfaces.
pub(super) struct Sides<'a, S> {
    read: ReadSide<'a, S>,
    shared: Table<'a>,
    /// Each block's own table, which takes precedence over `shared`.
    own: Vec<Table<'a>>,
    is_one_box: bool,
    dims: usize,
}

impl<'a, S> Sides<'a, S> {
    pub fn new(
        root: &Table<'a>,
        blocks: &[Table<'a>],
        dims: usize,
        read: ReadSide<'a, S>,
    ) -> Result<Self, CaseError> {
        let table = |parent: &Table<'a>| {
            let table = side_table(parent.section("boundary")?, dims)?;
            // A mistake in an entry is reported even if no side takes it.
            for (axis, key) in (0..dims).flat_map(|axis| KEYS[axis].map(|key| (axis, key))) {
                table.optional(key, |entry| read(entry, axis, dims))?;
            }
            Ok(table)
        };
        let is_one_box = root.get("block").is_none();
        if is_one_box {
            root.require("boundary")?;
        }
        // [domain] has no `boundary` of its own.
        let blocks = if is_one_box { std::slice::from_ref(root) } else { blocks };
        Ok(Self {
            read,
            shared: table(root)?,
            own: blocks.iter().map(table).collect::<Result<_, _>>()?,
            is_one_box,
            dims,
        })
    }

    fn entry(&self, side: Side) -> Option<Entry<'a>> {
        entry_for(&self.own[side.block], side).or_else(|| entry_for(&self.shared, side))
    }

    fn all(&self) -> impl Iterator<Item = Side> + '_ {
        let of_block = |block| {
            (0..self.dims).flat_map(move |axis| [false, true].map(|upper| Side { block, axis, upper }))
        };
        (0..self.own.len()).flat_map(of_block)
    }

    /// The sides that are periodic unless they touch a block.
    pub fn periodic(&self) -> Result<Vec<Side>, CaseError> {
        let is_periodic = |at: &Side| {
            self.entry(*at).is_some_and(|entry| matches!((self.read)(&entry, at.axis, self.dims), Ok(None)))
        };
        if let Some(at) =
            self.all().find(|at| self.is_one_box && is_periodic(at) && !is_periodic(&at.opposite()))
        {
            let (entry, other) =
                (self.require(at, at.key())?, self.require(at.opposite(), at.opposite().key())?);
            let complaint =
                format!("is periodic, but {} is not; periodic sides come in pairs", at.opposite().key());
            return Err(entry.conflict(&[&other], complaint));
        }
        Ok(self.all().filter(is_periodic).collect())
    }

    fn require(&self, side: Side, name: &str) -> Result<Entry<'a>, CaseError> {
        let keys = format!("needs `{}` or `{}`", side.key(), AXES[side.axis]);
        self.entry(side).ok_or_else(|| match self.is_one_box {
            true => self.shared.entry().error(format!("{keys}: every side must be named")),
            false => self.own[side.block]
                .entry()
                .error(format!("{keys}, or else [boundary] does: side {name} touches no other block")),
        })
    }

    /// The condition on each side of [`Domain::boundary`].
    pub fn of(&self, domain: &Domain) -> Result<Vec<S>, CaseError> {
        let given = |at: Side| Side { block: domain.origin(at.block).0, ..at };
        let boundary = Vec::from_iter(domain.boundary().map(given));
        // The cuts within a block are interfaces too, but a side that is one throughout has another block beyond it.
        let is_outer = |at: Side, next: usize| {
            domain.origin(next).0 != given(at).block || domain.grids().len() == self.own.len()
        };
        for (at, next) in domain.sides().filter_map(|at| Some((at, domain.neighbour(at)?))) {
            let is_closed = is_outer(at, next) && !boundary.contains(&given(at));
            let Some(entry) = self.own[given(at).block].get(at.key()).filter(|_| is_closed) else { continue };
            if (self.read)(&entry, at.axis, self.dims)?.is_some() {
                let (name, next) = (domain.side_name(at), domain.name(next).unwrap_or_default());
                return Err(entry.error(format!("is for side {name}, which touches block \"{next}\" and so is a block interface; remove the entry")));
            }
        }
        let condition =
            |at| (self.read)(&self.require(given(at), &domain.side_name(at))?, at.axis, self.dims);
        let conditions = domain.boundary().map(condition);
        conditions.map(|it| Ok(it?.expect("a valid domain has no periodic side on its boundary"))).collect()
    }
}

/// Refuses a table of sides that names an axis which the case lacks.
pub fn side_table(sides: Table<'_>, dims: usize) -> Result<Table<'_>, CaseError> {
    match KEYS[dims..].as_flattened().iter().find_map(|key| sides.get(key)) {
        Some(entry) => Err(entry
            .error(format!("has no place in a {dims}-D case; remove it, or add {} to [domain]", AXES[dims]))),
        None => Ok(sides),
    }
}
