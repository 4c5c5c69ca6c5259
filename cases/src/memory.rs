//! Refusing what would not fit, before it is allocated.

use halocline_runtime::Device;

use crate::brief::brief;
use crate::{Error, Result};

/// Refuses a case that needs more bytes than the device has.
pub fn afford(needed: usize, device: &Device) -> Result<()> {
    let Some(available) = device.available_memory().filter(|&available| available < needed) else {
        return Ok(());
    };
    let [needed, available] = [needed, available].map(|bytes| brief(bytes as f64 / 1e9));
    Err(Error::Case(format!(
        "the case needs {needed} GB of memory, but {available} GB are available ({device}); use fewer cells"
    )))
}
