//! One schedule, as a line of a tuning file spells it.

use halocline_codegen::signature::Kind;
use halocline_runtime::{Blocking, Candidate, Kernel, Lines, Schedule, Split, Strategy, Subject};
use serde::{Deserialize, Serialize};

/// A setting without any key of a schedule stands for the default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setting {
    strategy: Option<Strategy>,
    block: Option<Vec<usize>>,
    depth: Option<usize>,
    min_blocks: Option<usize>,
    cells: Option<usize>,
    interleaved: Option<bool>,
    rows: Option<usize>,
    planes: Option<usize>,
    split: Option<Split>,
    streaming: Option<bool>,
    recompute: Option<bool>,
    items: Option<usize>,
    lines: Option<usize>,
    prefetch: Option<bool>,
    alternative: Option<usize>,
    /// The start of the digest of the generated code that was tuned.
    pub code: Option<String>,
    /// The speed-up over the default, for the reader.
    pub gain: Option<String>,
}

/// What a setting is for.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    Kernel(&'a Kernel),
    LineSolve,
    /// Work with so many alternatives.
    Choice(usize),
}

impl From<Subject> for Owner<'_> {
    fn from(subject: Subject) -> Self {
        subject.kernel().map_or(Self::LineSolve, Self::Kernel)
    }
}

impl Setting {
    pub fn new(candidate: Candidate) -> Self {
        let mut it = Self::default();
        match candidate {
            Candidate::Cuda(Schedule { strategy, block, depth, min_blocks, cells, interleaved, .. }) => {
                (it.strategy, it.block) = (Some(strategy), Some(block.into()));
                it.depth = strategy.marches().then_some(depth);
                (it.cells, it.interleaved) = ((cells > 1).then_some(cells), interleaved.then_some(true));
                it.min_blocks = (min_blocks > 1).then_some(min_blocks);
            }
            Candidate::Cpu(Blocking { rows, planes, split, streaming, recompute, .. }) => {
                it.recompute = recompute.then_some(true);
                (it.rows, it.planes) = (Some(rows), Some(planes));
                (it.split, it.streaming) = (Some(split), Some(streaming));
            }
            Candidate::Items(items) => it.items = Some(items),
            Candidate::Lines(Lines { lines, prefetch }) => {
                (it.lines, it.prefetch) = (Some(lines), Some(prefetch))
            }
            Candidate::Alternative(index) => it.alternative = Some(index),
            _ => {}
        }
        it
    }

    /// The schedule for `owner` in `dims` dimensions, or why the setting does not suit it.
    pub fn candidate(&self, owner: Owner<'_>, dims: usize, is_cpu: bool) -> Result<Candidate, String> {
        let given = Self { code: None, gain: None, ..self.clone() };
        if given == Self::default() {
            return Ok(Candidate::Default);
        }
        let (candidate, keys) = match owner {
            Owner::Choice(_) => (Candidate::Alternative(self.alternative.unwrap_or(0)), "alternative"),
            Owner::LineSolve => {
                let lines =
                    Lines { lines: self.lines.unwrap_or(128), prefetch: self.prefetch.unwrap_or(is_cpu) };
                (Candidate::Lines(lines), "lines prefetch")
            }
            Owner::Kernel(kernel) if !is_cpu => (
                Candidate::Cuda(self.schedule(kernel, dims)?),
                "strategy block depth min_blocks cells interleaved prefetch",
            ),
            Owner::Kernel(kernel) if kernel.is_over_list() => {
                (Candidate::Items(self.items.unwrap_or(0)), "items")
            }
            Owner::Kernel(_) => {
                let (rows, planes) = (self.rows.unwrap_or(32), self.planes.unwrap_or(32));
                let (split, streaming) =
                    (self.split.unwrap_or(Split::Planes), self.streaming.unwrap_or(false));
                let mut blocking = Blocking::new(rows, planes, split, streaming);
                blocking.recompute = self.recompute.unwrap_or(false);
                (Candidate::Cpu(blocking), "rows planes split streaming recompute")
            }
        };
        let table = toml_edit::ser::to_document(&given).expect("a setting is a table");
        match table.iter().find(|(key, _)| !keys.split(' ').any(|known| known == *key)) {
            Some((key, _)) => {
                Err(format!("`{key}` has no meaning here; the keys are {}", keys.replace(' ', ", ")))
            }
            None => check(candidate, owner, dims, is_cpu).map(|()| candidate),
        }
    }

    /// The schedule of the kernel's source, or the usual one of the given strategy, with the other given keys.
    fn schedule(&self, kernel: &Kernel, dims: usize) -> Result<Schedule, String> {
        let ir = kernel.optimised(dims).ok_or_else(|| format!("it was not built for {dims}-D"))?;
        let mut schedule = Schedule::default_for(&ir);
        if let Some(strategy) = self.strategy.filter(|&it| it != schedule.strategy) {
            schedule = Schedule::new(strategy, dims);
        }
        if let Some(block) = &self.block {
            if !(1..=3).contains(&block.len()) {
                return Err("`block` has one to three numbers".into());
            }
            schedule.block = [0, 1, 2].map(|a| block.get(a).copied().unwrap_or(1));
        }
        schedule.depth = self.depth.unwrap_or(schedule.depth);
        schedule.min_blocks = self.min_blocks.unwrap_or(schedule.min_blocks);
        schedule.cells = self.cells.unwrap_or(schedule.cells);
        schedule.interleaved = self.interleaved.unwrap_or(schedule.interleaved);
        schedule.prefetch = self.prefetch.unwrap_or(schedule.prefetch);
        Ok(schedule)
    }
}

/// Whether some device of this kind can run `owner` as `candidate`; if not, why.
pub fn check(candidate: Candidate, owner: Owner<'_>, dims: usize, is_cpu: bool) -> Result<(), String> {
    let holds = |holds: bool, fault: &str| if holds { Ok(()) } else { Err(fault.into()) };
    match (candidate, owner) {
        (Candidate::Default, _) => Ok(()),
        (Candidate::Alternative(index), Owner::Choice(count)) => {
            holds(index < count, "there is no such alternative")
        }
        (Candidate::Lines(Lines { lines, .. }), Owner::LineSolve) => holds(
            lines > 0 && lines.is_multiple_of(32) && (is_cpu || lines <= 1024),
            "`lines` is a multiple of 32, and at most 1024 on a GPU",
        ),
        (Candidate::Cpu(it), Owner::Kernel(_)) if is_cpu => {
            holds(it.rows > 0 && it.planes > 0, "`rows` and `planes` are at least 1")
        }
        (Candidate::Items(items), Owner::Kernel(_)) if is_cpu => holds(items > 0, "`items` is at least 1"),
        (Candidate::Cuda(schedule), Owner::Kernel(kernel)) if !is_cpu => {
            let suits =
                kernel.kind() == Kind::Grid || (schedule.strategy, schedule.cells) == (Strategy::Untiled, 1);
            holds(
                suits,
                "only a kernel over the grid has several `cells`, or a strategy other than `untiled`",
            )?;
            schedule.check(dims)
        }
        _ => holds(false, "that schedule is for another kind of device or kernel"),
    }
}
