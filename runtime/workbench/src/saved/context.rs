//! The device and the grid that a schedule was found for, and how far apart two of those are.

use halocline_runtime::{Device, Precision, Workload};
use serde::{Deserialize, Serialize};

/// The `model` of a GPU whose times were estimated.
const ESTIMATE: &str = "estimate";

/// In a pin, and in a question, a missing key stands for any value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Context {
    /// `cpu`, an architecture such as `sm_80`, or `cuda` for any architecture.
    pub device: String,
    pub model: Option<String>,
    pub threads: Option<usize>,
    pub precision: Option<String>,
    pub shape: Option<Vec<usize>>,
    pub stretched: Option<bool>,
    /// The length of a kernel's list.
    pub list: Option<usize>,
}

impl Context {
    pub fn new(device: &Device, workload: &Workload) -> Self {
        let grid = &workload.grid;
        Self {
            model: Some(if device.is_simulator() { ESTIMATE.into() } else { device.processor() }),
            threads: device.is_cpu().then(|| device.threads()),
            shape: Some(grid.shape()[..grid.dims()].into()),
            stretched: grid.form().stretched.then_some(true),
            list: (workload.items > 0).then_some(workload.items),
            ..Self::of_target(Target::of(device), workload.precision)
        }
    }

    pub fn of_target(target: Target, precision: Precision) -> Self {
        let device = match target {
            Target::Cpu => "cpu".into(),
            Target::Cuda(architecture) => architecture.map_or("cuda".into(), |it| format!("sm_{it}")),
        };
        Self { device, precision: Some(precision.to_string()), ..Self::default() }
    }

    pub fn is_cpu(&self) -> bool {
        self.device == "cpu"
    }

    fn architecture(&self) -> Option<u32> {
        self.device.strip_prefix("sm_")?.parse().ok()
    }

    /// Refuses values that no device or grid has.
    pub fn check(&self) -> Result<(), String> {
        let is_shape = |shape: &Vec<usize>| (2..=3).contains(&shape.len()) && !shape.contains(&0);
        Err(if !(self.is_cpu() || self.device == "cuda" || self.architecture().is_some()) {
            format!(
                "`device` is \"cpu\", \"cuda\" or an architecture such as \"sm_80\", not \"{}\"",
                self.device
            )
        } else if self.precision.as_ref().is_some_and(|it| it != "f32" && it != "f64") {
            "`precision` is \"f32\" or \"f64\"".into()
        } else if !self.shape.as_ref().is_none_or(is_shape) {
            "`shape` has the cells along two or three axes".into()
        } else if [self.threads, self.list].contains(&Some(0)) {
            "`threads` and `list` are at least 1".into()
        } else {
            return Ok(());
        })
    }

    /// Whether the two are of one kind of device, and this one is in `dims` dimensions.
    pub fn is_comparable(&self, wanted: &Self, dims: usize) -> bool {
        self.is_cpu() == wanted.is_cpu() && self.shape.as_ref().is_none_or(|shape| shape.len() == dims)
    }

    /// What this one has where `wanted` has something else, each as in `2 threads, not 4`.
    pub fn differences(&self, wanted: &Self) -> Vec<String> {
        fn differ<T: PartialEq>(
            own: &Option<T>,
            wanted: &Option<T>,
            show: fn(&T) -> String,
        ) -> Option<String> {
            let (own, wanted) = own.as_ref().zip(wanted.as_ref()).filter(|(own, wanted)| own != wanted)?;
            Some(format!("{}, not {}", show(own), show(wanted)))
        }
        let model = |name: &String| if name == ESTIMATE { "an estimate".into() } else { name.clone() };
        let cells =
            |shape: &Vec<usize>| Vec::from_iter(shape.iter().map(usize::to_string)).join("x") + " cells";
        let differences = [
            differ(&self.architecture(), &wanted.architecture(), |it| format!("sm_{it}"))
                .or_else(|| differ(&self.model, &wanted.model, model)),
            differ(&self.threads, &wanted.threads, |&it| {
                format!("{it} thread{}", if it == 1 { "" } else { "s" })
            }),
            differ(&self.precision, &wanted.precision, String::clone),
            differ(&self.shape, &wanted.shape, cells),
            differ(&self.list, &wanted.list, |it| format!("up to {it} items")),
        ];
        differences.into_iter().flatten().collect()
    }

    /// An order in which the nearest comes first: by the device, and then by the sizes. Without a wanted shape the
    /// largest is the nearest, since its schedule matters most.
    pub fn distance(&self, wanted: &Self) -> (u32, bool, i64) {
        let apart = |own: Option<usize>, wanted: Option<usize>| {
            own.zip(wanted).map_or(0.0, |(own, wanted)| (own as f64 / wanted as f64).ln().abs())
        };
        let along = |it: &Self, a: usize| it.shape.as_ref().and_then(|shape| shape.get(a).copied());
        let shapes: f64 = (0..3).map(|a| apart(along(self, a), along(wanted, a).or(Some(1 << 30)))).sum();
        let sizes = shapes + apart(self.threads, wanted.threads) + apart(self.list, wanted.list);
        let generations = self.architecture().zip(wanted.architecture()).map_or(0, |(a, b)| a.abs_diff(b));
        let is_other_model = if wanted.model.is_some() {
            self.model != wanted.model
        } else {
            self.model.as_deref() == Some(ESTIMATE)
        };
        (generations, is_other_model, (1e3 * sizes) as i64)
    }
}

/// The kind of device that code is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Any processor.
    Cpu,
    /// A GPU of one architecture, such as 80 for `sm_80`, or of any.
    Cuda(Option<u32>),
}

impl Target {
    pub fn of(device: &Device) -> Self {
        device.architecture().map_or(Self::Cpu, |it| Self::Cuda(Some(it)))
    }
}
