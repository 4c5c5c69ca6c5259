//! What `halocline tune` needs to know of any model.

use halocline_runtime::{Device, Workload};
use halocline_workbench::tune;

use crate::Result;
use crate::model::{CaseOf, Model};

/// Takes the first step of a case, and lists what it launches on this rank.
pub fn launched<M: Model>(case: &CaseOf<M>, choices: &M::Choices, device: &Device) -> Result<Vec<Workload>> {
    device.install(|| {
        let mut model = M::start(case, choices, device, None)?;
        tune::record(device, || {
            if !model.clock().is_finished() {
                model.step()?;
            }
            model.diagnose(&mut Vec::new())
        })
    })
}
