//! The `[domain]` section, or the `[[block]]` sections in its place, and `[grid]`.

use halocline_runtime::{self as runtime, AXES, Axis, Domain, Grid};

use super::axis::{self, Division, MAX_CELLS, MAX_STRETCHED_CELLS};
use super::sides::{self, KEYS, ReadSide, Sides};
use crate::input::keys::{Key, Kind, optional, required};
use crate::input::{CaseError, Entry, Table};

/// Finding interfaces compares every pair of blocks, and multigrid's coarsest level has an unknown per block.
const MAX_BLOCKS: usize = 1000;

/// The blocks of a case and the rules for their cells, from which a domain of any resolution can be built.
#[derive(Clone, Debug, PartialEq)]
pub struct Geometry {
    /// A single box has an empty name.
    blocks: Vec<(String, Vec<Division>)>,
    periodic: Vec<runtime::Side>,
    refine: f64,
}

impl Geometry {
    /// The domain with `factors[a]` times the cells along axis `a`.
    pub fn domain(&self, factors: [f64; 3]) -> Result<Domain, String> {
        let (mut blocks, is_line) = (Vec::new(), self.blocks[0].1.len() == 1);
        for (name, divisions) in &self.blocks {
            let axis = |a: usize| {
                divisions[a]
                    .axis(self.refine * factors[a])
                    .map_err(|complaint| format!("axis {} {complaint}", AXES[a]))
            };
            let mut axes = (0..divisions.len()).map(axis).collect::<Result<Vec<_>, _>>()?;
            axes.extend(is_line.then(|| Axis::bounded(-0.5, 0.5, 1)));
            blocks.push((name.clone(), Grid::new(&axes).map_err(|error| error.to_string())?));
        }
        let domain = Domain::new(blocks, |side| self.periodic.contains(&side) || (is_line && side.axis == 1));
        domain.map(|it| if is_line { it.into_line() } else { it }).map_err(|error| error.to_string())
    }
}

/// `side` is what the model takes as the condition on a side.
pub(super) fn keys(side: &Kind, least_dims: usize) -> Vec<Key> {
    let axes = vec![
        required("x", axis::keys(), "The cells along x"),
        match least_dims {
            1 => optional("y", axis::keys(), "The cells along y; left out in a 1-D case"),
            _ => required("y", axis::keys(), "The cells along y"),
        },
        optional("z", axis::keys(), "The cells along z; left out in a 2-D case"),
    ];
    let name = required("name", Kind::Text, "Letters, digits, _ and -");
    let sides = Kind::Table(sides::keys(side));
    let boundary = optional("boundary", sides, "The boundary conditions. Every side needs one");
    let block = [vec![name], axes.clone(), vec![boundary.clone()]].concat();
    let refine = optional("refine", Kind::Number, "A factor on the number of cells along every axis");
    vec![
        optional("domain", Kind::Table(axes), "The box. Leave out z for a 2-D case"),
        optional("block", Kind::sections(block), "In place of domain: boxes that connect where they touch"),
        optional("grid", Kind::Table(vec![refine]), "Refinement of the whole grid"),
        boundary,
    ]
}

/// Also gives the condition on each side of [`Domain::boundary`].
pub(super) fn read<S>(
    root: &Table,
    least_dims: usize,
    read_side: ReadSide<'_, S>,
) -> Result<(Geometry, Domain, Vec<S>), CaseError> {
    let refine = root.section("grid")?.optional("refine", Entry::positive)?.unwrap_or(1.0);
    let (section, tables) = match (root.get("domain"), root.get("block")) {
        (Some(_), Some(blocks)) => return Err(blocks.error("cannot stand beside [domain]; keep one")),
        (None, Some(blocks)) => (blocks.clone(), root.sections("block", MAX_BLOCKS)?),
        (_, None) => (root.require("domain")?, vec![root.require("domain")?.table()?]),
    };
    let mut blocks: Vec<(String, Vec<Division>)> = Vec::new();
    for table in &tables {
        let name = if root.get("block").is_some() { block_name(table, &blocks)? } else { String::new() };
        let divisions = divisions(table, least_dims, refine, tables.len() > 1)?;
        if let Some((first, others)) = blocks.first().filter(|(_, others)| others.len() != divisions.len()) {
            let (dims, first_dims) = (divisions.len(), others.len());
            let complaint = format!("(\"{name}\") is {dims}-D, but block \"{first}\" is {first_dims}-D");
            return Err(table.entry().error(complaint));
        }
        blocks.push((name, divisions));
    }
    let dims = blocks.first().ok_or_else(|| section.error("needs at least one block"))?.1.len();
    let sides = Sides::new(root, &tables, dims, read_side)?;
    let geometry = Geometry { periodic: sides.periodic()?, blocks, refine };
    let domain = geometry
        .domain([1.0; 3])
        .map_err(|error| section.conflict(&[], format!("is not usable: {error}")))?;
    let sides = sides.of(&domain)?;
    Ok((geometry, domain, sides))
}

fn block_name(block: &Table, earlier: &[(String, Vec<Division>)]) -> Result<String, CaseError> {
    let entry = block.require("name")?;
    let name = entry.name(earlier.iter().map(|(name, _)| name.as_str()))?;
    if KEYS.as_flattened().contains(&name.as_str()) {
        Err(entry.error(format!("= \"{name}\" is the name of a side")))
    } else {
        Ok(name)
    }
}

fn divisions(
    table: &Table,
    least_dims: usize,
    refine: f64,
    is_multi_block: bool,
) -> Result<Vec<Division>, CaseError> {
    let is_line = least_dims == 1 && table.get("y").is_none() && table.get("z").is_none();
    let entries =
        [Some(table.require("x")?), (!is_line).then(|| table.require("y")).transpose()?, table.get("z")];
    let divisions: Vec<Division> =
        entries.iter().flatten().map(|entry| axis::read(entry, refine)).collect::<Result<_, _>>()?;
    let counts: Vec<usize> =
        divisions.iter().flat_map(|division| division.axis(refine)).map(|axis| axis.cells()).collect();
    let refuse = |complaint: String| Err(table.entry().conflict(&[], complaint));
    if counts.iter().fold(1_u64, |total, &cells| total.saturating_mul(cells as u64)) > MAX_CELLS {
        let counts: Vec<_> = counts.iter().map(usize::to_string).collect();
        return refuse(format!("has {} cells; the limit is {MAX_CELLS} in all", counts.join(" x ")));
    }
    if is_multi_block && counts.iter().any(|&cells| cells as f64 > MAX_STRETCHED_CELLS) {
        return refuse(format!(
            "has more than {MAX_STRETCHED_CELLS} cells along an axis, which is the limit for a block"
        ));
    }
    Ok(divisions)
}
