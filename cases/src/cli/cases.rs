//! `halocline cases`

use halocline_workbench::console::{Outcome, say, unknown};

use crate::gallery::GALLERY;

pub fn cases(name: Option<&str>) -> Outcome {
    let list = GALLERY.list();
    if let Some(name) = name {
        let text =
            GALLERY.text(name).ok_or_else(|| unknown("case", name, list.iter().map(|(name, _)| *name)))?;
        return say(text.trim_end());
    }
    let width = list.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    list.iter().try_for_each(|(name, summary)| say(format!("{name:width$}  {summary}")))
}
