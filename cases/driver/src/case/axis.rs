//! One axis of the domain or of a block, and the ways to stretch it.

use halocline_runtime::Axis;

use crate::input::keys::{Kind, choice, optional, required};
use crate::input::{CaseError, Entry, Table};

/// More than any machine holds, and few enough that sizes in bytes, with ghost cells, cannot overflow.
pub(super) const MAX_CELLS: u64 = 1 << 44;
/// A stretched axis keeps a table of its faces, as does an axis of a multi-block or multigrid domain.
pub const MAX_STRETCHED_CELLS: f64 = 1e6;
const CLUSTERS: [(&str, Cluster); 3] =
    [("both", Cluster::Both), ("min", Cluster::Min), ("max", Cluster::Max)];

/// How an axis is divided into cells. The rule is kept, not its faces, so that the axis can be refined.
#[derive(Clone, Debug, PartialEq)]
pub enum Division {
    Tanh {
        ends: [f64; 2],
        cells: usize,
        strength: f64,
        cluster: Cluster,
    },
    /// A uniform region, from which the cells grow geometrically towards both ends.
    Graded {
        ends: [f64; 2],
        uniform: [f64; 2],
        spacing: f64,
        growth: f64,
    },
    Faces(Vec<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cluster {
    Both,
    Min,
    Max,
}

impl Division {
    /// The axis with about `factor` times the cells. An error is the rest of a sentence that starts with the
    /// name of the axis.
    pub fn axis(&self, factor: f64) -> Result<Axis, String> {
        let times = |cells: usize| (cells as f64 * factor).round().max(1.0);
        let mapped = |cells: f64, face: &dyn Fn(f64) -> f64| {
            Ok(Vec::from_iter((0..=within_limit(cells)?).map(|n| face(n as f64 / cells))))
        };
        let faces: Result<Vec<f64>, String> = match *self {
            Self::Tanh { ends: [min, max], cells, strength: 0.0, .. } => {
                return usable(Axis::bounded(min, max, times(cells) as usize));
            }
            Self::Tanh { ends: [min, max], cells, strength, cluster } => mapped(times(cells), &|fraction| {
                let fraction = match cluster {
                    _ if fraction == 1.0 => return max,
                    Cluster::Both => {
                        0.5 + 0.5 * (strength * (fraction - 0.5)).tanh() / (strength / 2.0).tanh()
                    }
                    Cluster::Min => 1.0 + (strength * (fraction - 1.0)).tanh() / strength.tanh(),
                    Cluster::Max => (strength * fraction).tanh() / strength.tanh(),
                };
                min + fraction * (max - min)
            }),
            Self::Graded { ends, uniform, spacing, growth } => {
                graded_faces(ends, uniform, spacing / factor, growth.powf(1.0 / factor))
            }
            Self::Faces(ref faces) if factor == 1.0 => Ok(faces.clone()),
            Self::Faces(ref faces) => {
                let given = Axis::from_faces(faces).map_err(|error| format!("is not usable: {error}"))?;
                mapped(times(given.cells()), &|fraction| given.coordinate(fraction * given.cells() as f64))
            }
        };
        usable(Axis::from_faces(&faces?).map_err(|error| format!("is not usable: {error}"))?)
    }
}

fn within_limit(cells: f64) -> Result<usize, String> {
    if cells <= MAX_STRETCHED_CELLS {
        Ok(cells as usize)
    } else {
        Err(format!("has more than {MAX_STRETCHED_CELLS} cells, which is the limit for a stretched axis"))
    }
}

fn usable(axis: Axis) -> Result<Axis, String> {
    let (width, far) = (axis.least_width(), axis.min().abs().max(axis.max().abs()));
    if !(width * width).is_normal() {
        Err(format!("has cells of width {width:?}, whose square is out of range; use other units"))
    } else if width <= f64::EPSILON * far {
        Err(format!("has cells of width {width:?}, too narrow to tell their faces apart at {:?}", axis.max()))
    } else {
        Ok(axis)
    }
}

fn graded_faces(ends: [f64; 2], uniform: [f64; 2], spacing: f64, growth: f64) -> Result<Vec<f64>, String> {
    // A gap too short for a cell of its own becomes part of the uniform region.
    let [low, high] = [0, 1]
        .map(|end| if (uniform[end] - ends[end]).abs() < spacing / 2.0 { ends[end] } else { uniform[end] });
    let cells = within_limit(((high - low) / spacing * (1.0 - 1e-9)).ceil())?;
    let spacing = if cells > 0 { (high - low) / cells as f64 } else { spacing };
    let mut faces = growing(low, ends[0], spacing, growth)?;
    faces.reverse();
    faces.extend((0..cells).map(|face| low + face as f64 * spacing).chain([high]));
    faces.extend(growing(high, ends[1], spacing, growth)?);
    Ok(faces)
}

/// The faces after `from`, up to `to`, of cells with the widths spacing·r, spacing·r², …
/// The cells are as few as r ≤ `growth` allows, and bisection finds the r at which they end at `to`.
fn growing(from: f64, to: f64, spacing: f64, growth: f64) -> Result<Vec<f64>, String> {
    let lengths = |ratio: f64| {
        let widths = std::iter::successors(Some(spacing * ratio), move |width| Some(width * ratio));
        widths.scan(0.0, |length, width| Some(std::mem::replace(length, *length + width)))
    };
    let gap = (to - from).abs();
    let short = lengths(growth)
        .take(MAX_STRETCHED_CELLS as usize + 1)
        .take_while(|&length| length < gap * (1.0 - 1e-9));
    let (cells, mut least, mut most) = (within_limit(short.count() as f64)?, 0.0, growth);
    for _ in 0..f64::MANTISSA_DIGITS + 16 {
        let ratio = (least + most) / 2.0;
        *if lengths(ratio).nth(cells) < Some(gap) { &mut least } else { &mut most } = ratio;
    }
    let face = |(n, length): (usize, f64)| if n == cells { to } else { from + length.copysign(to - from) };
    Ok(lengths(most).enumerate().skip(1).take(cells).map(face).collect())
}

/// The three ways to divide an axis into cells.
pub(super) fn keys() -> Kind {
    let min = required("min", Kind::Number, "The lower end of the axis");
    let max = required("max", Kind::Number, "The upper end of the axis");
    let counted = vec![
        min.clone(),
        max.clone(),
        required("cells", Kind::Number, "The number of cells"),
        optional("tanh", Kind::Number, "The strength of the stretching"),
        choice("cluster", &CLUSTERS, "The ends at which tanh makes the cells small"),
    ];
    let graded = vec![
        min,
        max,
        required("core", Kind::Vector, "The ends of the uniform region"),
        required("spacing", Kind::Number, "The cell width in the uniform region"),
        required("growth", Kind::Number, "The ratio of one cell to the one before, from 1 to 2"),
    ];
    let listed = vec![required("faces", Kind::list(Kind::Number), "Every cell face, in increasing order")];
    Kind::AnyOf([counted, graded, listed].map(Kind::Table).into())
}

pub(super) fn read(entry: &Entry, refine: f64) -> Result<Division, CaseError> {
    let table = entry.table()?;
    let division = if let Some(faces) = table.get("faces") {
        table.only_alternative_with("faces")?;
        Division::Faces(
            faces.list("a list of coordinates")?.iter().map(Entry::number).collect::<Result<_, _>>()?,
        )
    } else if let Some(key) = ["core", "spacing", "growth"].into_iter().find(|key| table.get(key).is_some()) {
        table.only_alternative_with(key)?;
        read_graded(&table)?
    } else {
        let cluster = table.choice("cluster", &CLUSTERS)?;
        let strength =
            if table.get("cluster").is_some() { Some(table.require("tanh")?) } else { table.get("tanh") };
        Division::Tanh {
            ends: ends(&table)?,
            cells: table.require("cells")?.count(1, MAX_CELLS.min(usize::MAX as u64))? as usize,
            strength: strength.as_ref().map_or(Ok(0.0), Entry::non_negative)?,
            cluster,
        }
    };
    division.axis(refine).map_err(|complaint| entry.conflict(&[], complaint)).map(|_| division)
}

fn ends(table: &Table) -> Result<[f64; 2], CaseError> {
    let (min, max) = (table.require("min")?.number()?, table.require("max")?.number()?);
    if min < max {
        Ok([min, max])
    } else {
        Err(table.entry().conflict(&[], format!("is empty: max = {max:?} must be above min = {min:?}")))
    }
}

fn read_graded(table: &Table) -> Result<Division, CaseError> {
    let (ends @ [min, max], core, growth) = (ends(table)?, table.require("core")?, table.require("growth")?);
    let [low, high] = &core.list("a list of its two ends")?[..] else {
        return Err(core.error("needs two entries, its ends"));
    };
    let (low, high) = (low.number()?, high.number()?);
    if !(min <= low && low <= high && high <= max) {
        let complaint =
            format!("has a core from {low:?} to {high:?}, which must run upward within {min:?} to {max:?}");
        return Err(table.entry().conflict(&[], complaint));
    }
    if !(1.0..=2.0).contains(&growth.number()?) {
        return Err(growth.error("is the ratio of one cell to the one before, and must be from 1 to 2"));
    }
    Ok(Division::Graded {
        ends,
        uniform: [low, high],
        spacing: table.require("spacing")?.positive()?,
        growth: growth.number()?,
    })
}
