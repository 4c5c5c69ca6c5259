//! Searches on disk, one JSON file each. A file's name depends on the kernel's name, the device, the precision and
//! the shape. The file records the source and the compiler that its result holds for.

use std::path::{Path, PathBuf};

use halocline_runtime::{Block, Device, Error, Kernel, Workload, cache};
use serde::{Deserialize, Serialize};

use super::{Candidate, Tuning};
use crate::saved::{self, Owner};

const FORMAT: u32 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Key {
    kernel: String,
    /// The SHA-256 of the generated code.
    source: String,
    compiler: String,
    device: String,
    precision: String,
    shape: Vec<usize>,
    ghost_layers: usize,
    /// The length of a kernel's list.
    #[serde(default)]
    items: usize,
}

impl Key {
    /// The file's name is part of the stored format: if it changed, the files of earlier releases would not be found.
    fn file_name(&self, is_stretched: bool, workload: &str) -> String {
        let grid = format!("{:?} {} {is_stretched}{workload}", self.shape, self.ghost_layers);
        let digest = cache::digest([self.device.as_str(), &self.precision, &grid]);
        format!("{}-{}.json", self.kernel, &digest[..16])
    }

    /// What this key has where `wanted` has something else, each as in `2 threads, not 4 threads`. A list of any
    /// length will do for one of unknown length.
    fn differences(&self, wanted: &Self) -> Vec<String> {
        let parts = |key: &Self| {
            let cells = Vec::from_iter(key.shape.iter().map(usize::to_string)).join("x") + " cells";
            let items = format!("up to {} items", if wanted.items == 0 { 0 } else { key.items });
            [key.precision.clone(), cells, items]
                .into_iter()
                .chain(key.device.rsplit(", ").map(String::from))
                .collect::<Vec<_>>()
        };
        let pairs = parts(self).into_iter().zip(parts(wanted));
        pairs
            .filter(|(own, wanted)| own != wanted)
            .map(|(own, wanted)| format!("{own}, not {wanted}"))
            .collect()
    }
}

#[derive(Serialize, Deserialize)]
struct File {
    format: u32,
    key: Key,
    tuning: Tuning,
}

/// The file of one search.
pub struct CacheFile {
    path: PathBuf,
    key: Key,
    is_cpu: bool,
    owner: Owner<'static>,
}

impl CacheFile {
    pub fn new(device: &Device, workload: &Workload) -> Option<Self> {
        let list = if workload.items > 0 { format!("{} items", workload.items) } else { String::new() };
        let subject = workload.subject;
        Self::named(subject.name(), subject.into(), subject.kernel().as_slice(), &list, device, workload)
    }

    /// The file of a choice among `alternatives`, for the work that `description` tells from other work.
    pub fn of_choice(
        name: &str,
        kernels: &[&'static Kernel],
        alternatives: usize,
        description: &str,
        block: &Block,
    ) -> Option<Self> {
        let workload = Workload { items: 0, ..block.workload((*kernels.first()?).into(), 0) };
        Self::named(name, Owner::Choice(alternatives), kernels, description, block.device(), &workload)
    }

    fn named(
        name: &str,
        owner: Owner<'static>,
        kernels: &[&Kernel],
        description: &str,
        device: &Device,
        workload: &Workload,
    ) -> Option<Self> {
        let (grid, is_cpu) = (&workload.grid, device.is_cpu());
        let is_stretched =
            kernels.iter().filter_map(|it| it.variant(grid.form())).any(|it| it.form.stretched);
        let key = Key {
            kernel: name.into(),
            source: saved::code(kernels, grid.form(), is_cpu)?,
            compiler: device.compiler(),
            device: device.model(),
            precision: workload.precision.to_string(),
            shape: grid.shape()[..grid.dims()].to_vec(),
            ghost_layers: workload.ghost_layers,
            items: workload.items,
        };
        let path = cache::folder()?.join("tuning").join(key.file_name(is_stretched, description));
        Some(Self { path, key, is_cpu, owner })
    }

    /// The file's name, which tells its search from all others.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The stored search, or else one that differs only in the ghost layers. The error says why the nearest file of
    /// this kernel is not used.
    pub fn read_or_explain(&self) -> Result<Option<Tuning>, String> {
        if let Some(tuning) = self.read()? {
            return Ok(Some(tuning));
        }
        let (prefix, is_cpu) = (format!("{}-", self.key.kernel), |key: &Key| key.device.contains(", CPU, "));
        let folder =
            self.path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
        let files = folder.filter(|it| it.file_name().to_string_lossy().starts_with(&prefix));
        let files =
            files.filter_map(|it| serde_json::from_slice::<File>(&std::fs::read(it.path()).ok()?).ok());
        let files =
            files.filter(|it| is_cpu(&it.key) == self.is_cpu && it.key.shape.len() == self.key.shape.len());
        let is_stale = |key: &Key| key.source != self.key.source || key.compiler != self.key.compiler;
        let order =
            |File { key, .. }: &File| (key.differences(&self.key).len(), is_stale(key), key.shape.clone());
        let Some(File { key, tuning, .. }) = files.min_by_key(order) else { return Ok(None) };
        match key.differences(&self.key).join("; ") {
            same if same.is_empty() => Ok((!is_stale(&key) && self.is_sound(&tuning)).then_some(tuning)),
            differences => {
                Err(format!("it is for {differences}; tune again, or let a file from `tune --save` serve"))
            }
        }
    }

    /// The stored search, if there is one. The error says why the file is stale or damaged.
    pub fn read(&self) -> Result<Option<Tuning>, String> {
        match std::fs::read(&self.path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            Err(error) => self.unusable(&format!("cannot be read ({error})")),
            Ok(bytes) => self.parse(&bytes).map(Some),
        }
    }

    fn unusable<T>(&self, fault: &str) -> Result<T, String> {
        Err(format!("{} {fault}; tune again to replace it", self.path.display()))
    }

    fn parse(&self, bytes: &[u8]) -> Result<Tuning, String> {
        let format =
            serde_json::from_slice::<serde_json::Value>(bytes).ok().and_then(|file| file["format"].as_u64());
        if format.is_some_and(|format| format > FORMAT.into()) {
            return self.unusable("is from a later version");
        }
        match serde_json::from_slice::<File>(bytes) {
            Ok(File { key, .. }) if key.source != self.key.source => {
                self.unusable("is for other generated code")
            }
            Ok(File { key, .. }) if key != self.key => {
                self.unusable("is for another compiler, device, precision or shape")
            }
            Ok(File { tuning, .. }) if self.is_sound(&tuning) => Ok(tuning),
            _ => self.unusable("is damaged"),
        }
    }

    /// Whether every stored candidate can run, and the best was timed. An edited file must not make a launch fail.
    fn is_sound(&self, tuning: &Tuning) -> bool {
        let can_run =
            |candidate| saved::check(candidate, self.owner, self.key.shape.len(), self.is_cpu).is_ok();
        let was_timed = tuning.best == Candidate::Default
            || tuning.trials.iter().any(|it| it.candidate == tuning.best && !it.seconds.is_empty());
        tuning.trials.first().is_some_and(|first| first.candidate == Candidate::Default)
            && was_timed
            && tuning.trials.iter().all(|it| can_run(it.candidate))
    }

    pub fn write(&self, tuning: &Tuning) -> Result<(), Error> {
        let file = File { format: FORMAT, key: self.key.clone(), tuning: tuning.clone() };
        let text = serde_json::to_vec_pretty(&file).expect("its keys are all text");
        cache::replace(&self.path, &text)
            .map_err(|error| Error::system(format!("cannot write {}: {error}", self.path.display()), error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    halocline_runtime::stencil! { #[dims(3)] kernel scale(f: &mut Cells) { f *= 2; } }

    /// Every later version must read these.
    const FORMAT_1: [&str; 2] = [
        r#"{"cpu": {"rows": 16, "planes": 8, "split": "planes", "streaming": true}}"#,
        r#"{"cuda": {"strategy": "marching", "block": [64, 4, 1], "depth": 32, "min_blocks": 2}}"#,
    ];

    fn file(best: &str) -> String {
        format!(
            r#"{{"format": 1, "key": {{"kernel": "k", "source": "abc", "compiler": "c", "device": "d", "precision": "f64",
            "shape": [8, 8, 8], "ghost_layers": 1}}, "tuning": {{"is_estimate": false, "is_complete": true, "best": {best}, "speed_up": 2.0,
            "trials": [{{"candidate": "default", "seconds": [2.0], "dropped": null}}, {{"candidate": {best}, "seconds": [1.0], "dropped": null}}]}}}}"#
        )
    }

    fn found(text: &str, is_cpu: bool) -> String {
        let key = serde_json::from_str::<File>(&file(FORMAT_1[0])).unwrap().key;
        match (CacheFile { path: "file".into(), key, is_cpu, owner: Owner::Kernel(&scale::KERNEL) })
            .parse(text.as_bytes())
        {
            Ok(tuning) => tuning.best.to_string(),
            Err(reason) => reason,
        }
    }

    #[test]
    fn format_1_is_read() {
        assert_eq!(found(&file(FORMAT_1[0]), true), "16 rows x 8 planes, split by planes, streaming");
        assert_eq!(found(&file(FORMAT_1[1]), false), "marching 64x4x1 by 32, 2 blocks resident");
    }

    #[test]
    fn format_1_is_found_under_its_name() {
        use halocline_runtime::InstructionSet::*;
        let key = serde_json::from_str::<File>(&file(FORMAT_1[0])).unwrap().key;
        assert_eq!(key.file_name(false, ""), "k-3444c6746a6458d5.json");
        for (threads, text) in [(1, ", CPU, 1 thread, scalar"), (2, ", CPU, 2 threads, scalar")] {
            assert!(halocline_runtime::Device::cpu_with(threads, Scalar).unwrap().model().ends_with(text));
        }
        assert_eq!([Avx2, Avx512, Neon].map(|set| set.to_string()), ["AVX2+FMA", "AVX-512", "NEON"]);
    }

    #[test]
    fn a_choice_of_format_1_is_read() {
        let text = file(r#"{"way": 2}"#);
        let key = serde_json::from_str::<File>(&text).unwrap().key;
        let found = CacheFile { path: "file".into(), key, is_cpu: true, owner: Owner::Choice(3) }
            .parse(text.as_bytes());
        assert!(matches!(found, Ok(Tuning { best: Candidate::Alternative(2), .. })));
    }

    #[test]
    fn anything_else_is_not_used() {
        let changes = [
            ("abc", "abd", "other generated code"),
            ("\"c\"", "\"c2\"", "another compiler"),
            ("\"d\"", "\"d2\"", "device"),
            ("f64", "f32", "precision"),
            ("[8, 8, 8]", "[8, 8, 9]", "shape"),
            ("\"format\": 1", "\"format\": 2", "later version"),
            ("\"rows\": 16", "\"rows\": 0", "damaged"),
            ("}]}}", "", "damaged"),
        ];
        for (from, to, reason) in changes {
            assert!(found(&file(FORMAT_1[0]).replace(from, to), true).contains(reason), "{to}");
        }
        assert!(found(&file(FORMAT_1[1]), true).contains("damaged"));
    }
}
