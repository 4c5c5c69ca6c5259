//! The space of a search: the values of each parameter of a schedule, and restrictions on their combinations.

use std::collections::BTreeMap;
use std::path::Path;

use halocline_runtime::{Blocking, Candidate, Error, Lines, Result, Schedule, Split, Strategy};
use toml_edit::{Document, Item, Value};

use crate::expression::{Expression, nearest};

/// The most combinations that are looked at, before the restrictions.
const MOST_COMBINATIONS: usize = 500_000;

/// The kinds of schedule. Each has its own parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Cuda,
    Cpu,
    Items,
    Lines,
}

impl Family {
    const ALL: [Self; 4] = [Self::Cuda, Self::Cpu, Self::Items, Self::Lines];

    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Cuda => {
                &["strategy", "block_x", "block_y", "block_z", "depth", "min_blocks", "cells", "interleaved"]
            }
            Self::Cpu => &["rows", "planes", "split", "streaming", "recompute"],
            Self::Items => &["items"],
            Self::Lines => &["lines", "prefetch"],
        }
    }

    /// The inverse of [`parameters`].
    fn candidate(self, it: &[usize]) -> Candidate {
        match self {
            Self::Cuda => {
                let mut schedule = Schedule::new(Strategy::ALL[it[0]], 3);
                (schedule.block, schedule.min_blocks) = ([it[1], it[2], it[3]], it[5]);
                schedule.depth = if schedule.strategy.marches() { it[4] } else { 1 };
                (schedule.cells, schedule.interleaved) = (it[6], it[6] > 1 && it[7] == 1);
                Candidate::Cuda(schedule)
            }
            Self::Cpu => {
                let mut blocking =
                    Blocking::new(it[0], it[1], [Split::Planes, Split::Rows][it[2]], it[3] == 1);
                blocking.recompute = it[4] == 1;
                Candidate::Cpu(blocking)
            }
            Self::Items => Candidate::Items(it[0]),
            Self::Lines => Candidate::Lines(Lines { lines: it[0], prefetch: it[1] == 1 }),
        }
    }
}

/// The value of each of the [keys](Family::keys) of a candidate's family.
pub fn parameters(candidate: Candidate) -> Vec<usize> {
    match candidate {
        Candidate::Cuda(Schedule {
            strategy,
            block: [x, y, z],
            depth,
            min_blocks,
            cells,
            interleaved,
            ..
        }) => {
            vec![strategy as usize, x, y, z, depth, min_blocks, cells, interleaved.into()]
        }
        Candidate::Cpu(it) => {
            vec![it.rows, it.planes, it.split as usize, it.streaming.into(), it.recompute.into()]
        }
        Candidate::Items(items) => vec![items],
        Candidate::Lines(it) => vec![it.lines, it.prefetch.into()],
        other => vec![other.alternative()],
    }
}

/// The words that a key takes, in the order of their numbers. A key that has none takes numbers.
fn words(key: &str) -> Vec<&'static str> {
    match key {
        "strategy" => Strategy::ALL.map(Strategy::name).into(),
        "split" => vec!["planes", "rows"],
        "streaming" | "recompute" | "prefetch" | "interleaved" => vec!["false", "true"],
        _ => Vec::new(),
    }
}

/// What the user has stated. Any other parameter takes the values that suit the kernel and the device.
#[derive(Clone, Debug, Default)]
pub struct Space {
    values: BTreeMap<&'static str, Vec<usize>>,
    /// The whole blocks, if they are listed.
    blocks: Option<Vec<[usize; 3]>>,
    restrictions: Vec<String>,
    /// Whether every candidate is to be timed, however many there are.
    pub is_exhaustive: bool,
}

impl Space {
    pub fn load(path: &Path) -> Result<Self> {
        let name = path.display();
        let text = std::fs::read_to_string(path)
            .map_err(|error| Error::Invalid(format!("cannot read {name}: {error}")))?;
        Self::parse(&text).map_err(|(start, cause)| {
            Error::Invalid(format!("{name}, line {}: {cause}", 1 + text[..start].matches('\n').count()))
        })
    }

    /// The error has the byte at which the fault starts.
    fn parse(text: &str) -> std::result::Result<Self, (usize, String)> {
        let start = |span: Option<std::ops::Range<usize>>| span.map_or(0, |span| span.start);
        let document =
            Document::parse(text).map_err(|error| (start(error.span()), error.message().into()))?;
        let mut space = Self::default();
        for (key, item) in document.iter() {
            let place = start(document.key(key).and_then(|key| key.span()));
            space.read(key, item).map_err(|cause| (place, format!("`{key}`: {cause}")))?;
        }
        Ok(space)
    }

    fn read(&mut self, key: &str, item: &Item) -> std::result::Result<(), String> {
        let value = item.clone().into_value().map_err(|_| "expected a value")?;
        let entries =
            value.as_array().map_or_else(|| vec![value.clone()], |list| list.iter().cloned().collect());
        let mut keys = Family::ALL.into_iter().flat_map(Family::keys).copied();
        match key {
            "exhaustive" => self.is_exhaustive = value.as_bool().ok_or("expected true or false")?,
            "restrictions" => {
                self.restrictions = entries.iter().map(restriction).collect::<std::result::Result<_, _>>()?
            }
            _ if entries.is_empty() => return Err("the list is empty".into()),
            "block" => {
                let blocks: Vec<_> = entries.iter().map(block).collect::<std::result::Result<_, _>>()?;
                for (a, key) in ["block_x", "block_y", "block_z"].into_iter().enumerate() {
                    self.state(key, blocks.iter().map(|block| block[a]).collect())?;
                }
                self.blocks = Some(blocks);
            }
            _ if let Some(key) = keys.clone().find(|&known| known == key) => {
                let values: Vec<_> =
                    entries.iter().map(|entry| values(key, entry)).collect::<std::result::Result<_, _>>()?;
                self.state(key, values.concat())?;
            }
            _ => {
                let others = ["block", "restrictions", "exhaustive"];
                let closest = nearest(key, keys.by_ref().chain(others)).unwrap_or_default();
                return Err(format!("there is no such key; the nearest is `{closest}`"));
            }
        }
        Ok(())
    }

    fn state(&mut self, key: &'static str, mut values: Vec<usize>) -> std::result::Result<(), String> {
        values.sort_unstable();
        values.dedup();
        self.values.insert(key, values).map_or(Ok(()), |_| Err(format!("give either `block` or `{key}`")))
    }

    pub fn states(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    /// Whether the user has stated anything, but nothing that concerns `family`.
    pub fn ignores(&self, family: Family) -> bool {
        let concerns =
            |text: &String| Expression::evaluate(text, &constants(family, &[1; 8], [1; 3])).is_ok();
        let is_empty = self.values.is_empty() && self.restrictions.is_empty();
        !(is_empty
            || family.keys().iter().any(|key| self.states(key))
            || self.restrictions.iter().any(concerns))
    }

    /// Every combination that meets the restrictions on a grid of this `shape`. `usual` gives the values of a key
    /// that is not stated.
    pub fn candidates(
        &self,
        family: Family,
        shape: [usize; 3],
        usual: impl Fn(&str) -> Vec<usize>,
    ) -> Result<Vec<Candidate>> {
        let lists = Vec::from_iter(
            family.keys().iter().map(|key| self.values.get(key).cloned().unwrap_or_else(|| usual(key))),
        );
        let count = lists.iter().fold(1_usize, |count, list| count.saturating_mul(list.len()));
        if count > MOST_COMBINATIONS {
            return Err(Error::Invalid(format!(
                "the space has {count} combinations, and the limit is {MOST_COMBINATIONS}"
            )));
        }
        let combination = |mut n: usize| {
            let pick = |list: &Vec<usize>| (list[n % list.len()], n /= list.len()).0;
            family.candidate(&Vec::from_iter(lists.iter().map(pick)))
        };
        let mut seen = std::collections::HashSet::new();
        Ok((0..count)
            .map(combination)
            .filter(|&it| seen.insert(it) && self.allows(family, it, shape))
            .collect())
    }

    /// A restriction that names the parameters of another family does not count.
    fn allows(&self, family: Family, candidate: Candidate, shape: [usize; 3]) -> bool {
        let constants = constants(family, &parameters(candidate), shape);
        let is_listed = match (candidate, &self.blocks) {
            (Candidate::Cuda(schedule), Some(blocks)) => blocks.contains(&schedule.block),
            _ => true,
        };
        is_listed && self.restrictions.iter().all(|text| Expression::evaluate(text, &constants) != Ok(0.0))
    }
}

/// The names that a restriction may use.
fn constants(family: Family, parameters: &[usize], shape: [usize; 3]) -> Vec<(&'static str, f64)> {
    let words = words("strategy").into_iter().zip(0..).chain([
        ("by_planes", 0),
        ("by_rows", 1),
        ("false", 0),
        ("true", 1),
    ]);
    let named = family
        .keys()
        .iter()
        .copied()
        .zip(parameters.iter().copied())
        .chain(["nx", "ny", "nz"].into_iter().zip(shape));
    named.chain(words).map(|(name, value)| (name, value as f64)).collect()
}

fn restriction(entry: &Value) -> std::result::Result<String, String> {
    let text = entry.as_str().ok_or("expected conditions such as \"block_x * block_y <= 512\"")?;
    let mut furthest = None;
    for family in Family::ALL {
        let Err(error) = Expression::evaluate(text, &constants(family, &[1; 8], [1; 3])) else {
            return Ok(text.into());
        };
        furthest = [error].into_iter().chain(furthest).max_by_key(|error| error.column);
    }
    Err(format!("in \"{text}\", {}", furthest.expect("there is a family")))
}

fn positive(value: &Value) -> Option<usize> {
    value.as_integer().and_then(|it| it.try_into().ok()).filter(|it| (1..=1 << 30).contains(it))
}

fn block(entry: &Value) -> std::result::Result<[usize; 3], String> {
    let threads: Option<Vec<_>> = entry.as_array().and_then(|list| list.iter().map(positive).collect());
    let threads = threads
        .filter(|it| (1..=3).contains(&it.len()))
        .ok_or("expected blocks such as [[32, 8, 1], [64, 4, 2]]")?;
    Ok([0, 1, 2].map(|a| threads.get(a).copied().unwrap_or(1)))
}

/// The values of one entry of a list: a word, a number, or a range with both its ends.
fn values(key: &str, entry: &Value) -> std::result::Result<Vec<usize>, String> {
    let words = words(key);
    if !words.is_empty() {
        let word = entry.as_str().map(String::from).or(entry.as_bool().map(|it| it.to_string()));
        let number = words.iter().position(|known| Some(*known) == word.as_deref());
        return number.map(|it| vec![it]).ok_or_else(|| format!("the values are {}", words.join(", ")));
    }
    let expected = "expected positive whole numbers, { from = 1, to = 8, step = 1 } or { from = 32, to = 256, times = 2 }";
    let Some(range) = entry.as_inline_table() else { return Ok(vec![positive(entry).ok_or(expected)?]) };
    let numbers: Option<BTreeMap<_, _>> =
        range.iter().map(|(key, value)| Some((key, positive(value)?))).collect();
    let (from, to, step, times) = match Vec::from_iter(numbers.ok_or(expected)?)[..] {
        [("from", from), ("to", to)] => (from, to, 1, 1),
        [("from", from), ("step", step), ("to", to)] => (from, to, step, 1),
        [("from", from), ("times", times @ 2..), ("to", to)] => (from, to, 0, times),
        _ => return Err(expected.into()),
    };
    let all = std::iter::successors(Some(from), |it| Some(it * times + step)).take_while(|&it| it <= to);
    match Vec::from_iter(all.take(MOST_COMBINATIONS + 1)) {
        values if values.is_empty() => Err(format!("the range from {from} to {to} is empty")),
        values => Ok(values),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(text: &str, family: Family) -> Vec<String> {
        let candidates = Space::parse(text).unwrap().candidates(family, [64, 48, 32], |_| vec![1]).unwrap();
        candidates.iter().map(Candidate::to_string).collect()
    }

    #[test]
    fn lists_and_ranges_are_combined_and_restricted() {
        let text = r#"
            strategy = ["tiled", "marching"]
            block_x = { from = 32, to = 128, times = 2 }
            block_y = [1, { from = 4, to = 8, step = 4 }]
            depth = [8, 16]
            rows = { from = 2, to = 4 }
            restrictions = ["block_x * block_y == 256 && block_x <= nx", "strategy != marching || block_y == 4", "mod(ny, rows + 2) == 0"]"#;
        assert_eq!(
            listed(text, Family::Cuda),
            ["tiled 64x4x1", "marching 64x4x1 by 8", "tiled 32x8x1", "marching 64x4x1 by 16"]
        );
        assert_eq!(
            listed(text, Family::Cpu),
            [2, 4].map(|it| format!("{it} rows x 1 planes, split by rows, streaming, recomputing"))
        );
        let whole = "strategy = 'untiled'\nblock = [[32, 2], [64, 1, 2]]\nmin_blocks = 3";
        assert_eq!(
            listed(whole, Family::Cuda),
            ["32x2x1", "64x1x2"].map(|it| format!("untiled {it}, 3 blocks resident"))
        );
        assert!(Space::parse(whole).unwrap().ignores(Family::Cpu));
    }

    #[test]
    fn a_mistake_is_named() {
        let mistakes = [
            ("block_size_x = [32]", "the nearest is `block_x`"),
            ("strategy = ['tiles']", "the values are tiled, marching"),
            ("depth = [0]", "positive whole numbers"),
            ("depth = []", "empty"),
            ("depth = { from = 8, to = 4 }", "from 8 to 4 is empty"),
            ("depth = { from = 1, to = 4, times = 1 }", "times = 2"),
            ("block = [32, 8]", "[[32, 8, 1]"),
            ("block = [[32]]\nblock_y = 2", "either `block` or `block_y`"),
            ("restrictions = ['block_x * blok_y < 9']", "the nearest known name is `block_y`"),
            ("restrictions = ['depth > 1 and depth < 9']", "`&&`"),
        ];
        for (text, words) in mistakes {
            let (_, message) = Space::parse(text).unwrap_err();
            assert!(message.contains(words), "{message}");
        }
    }
}
