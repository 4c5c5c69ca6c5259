//! Saving the exact state of a flow to a checkpoint, and restoring it.

use halocline_driver::output::{Checkpoint, CheckpointWriter, Portion};
use halocline_driver::{Error, Result};
use halocline_flow::derived::{Moment, Primitive, Quantity};
use halocline_lattice::Lattice;

use super::{Flow, Method};

const MEANS_FROM: &str = "means_from";
const MEANS_SPAN: &str = "means_span";

/// Describes a checkpoint's dataset for the user. `None` if it can be recomputed from the rest of the state.
fn describe_state(dataset: &str) -> Option<String> {
    Some(match Vec::from_iter(dataset.split('/'))[..] {
        ["scalars", name] => format!("the scalar \"{name}\""),
        ["means", "scalars", name] => format!("the running mean of \"{name}\""),
        ["means", _] => "the running means of the flow".into(),
        ["restart", "bodies", name, "motion"] => {
            format!("the place and the velocity of the free body \"{name}\"")
        }
        ["restart", "bodies", name, "forcing"] => format!("the force on the markers of \"{name}\""),
        ["restart", "bodies", name, "sources", scalar] => {
            format!("the sources of \"{scalar}\" on the markers of \"{name}\"")
        }
        ["restart", "rates", _] => "the rates of the last Adams–Bashforth step".into(),
        ["restart", "driving_force"] => "the force that holds the bulk velocity".into(),
        ["restart", side] => format!("the outflow on {}", side.strip_suffix("_flux")?),
        _ => return None,
    })
}

fn mean_name(name: &str, moment: Moment) -> String {
    format!("means/{}{name}", if let Moment::Scalar(_) = moment { "scalars/" } else { "" })
}

impl Flow {
    pub(crate) fn save(&mut self, file: &mut CheckpointWriter) -> Result<()> {
        let portions = Portion::all(self.blocks());
        for (index, portion) in portions.iter().enumerate() {
            file.store(portion, "p", self.derive(index, Quantity::Of(Primitive::Pressure))?)?;
        }
        match &mut self.method {
            Method::Projection(projection) => projection.save(&self.scene, &portions, file),
            Method::Lattice(lattice) => lattice.save(&self.scene, &portions, file),
        }?;
        self.scene.bodies.save(file)?;
        self.scene.clock.save(file)?;
        if let Some(means) = self.means.as_ref().filter(|means| means.span > 0.0) {
            file.number(MEANS_FROM, means.from)?;
            file.number(MEANS_SPAN, means.span)?;
            for (portion, part) in portions.iter().zip(&means.parts) {
                means.kept.iter().try_for_each(|(name, moment)| {
                    file.store(portion, &mean_name(name, *moment), part[*moment].view())
                })?;
            }
        }
        Ok(())
    }

    /// Warnings about the state in `checkpoint` that the restored flow did not use.
    pub(crate) fn losses(&self, checkpoint: &Checkpoint) -> Result<Vec<String>> {
        let mut losses = Vec::from_iter(checkpoint.warning_of_unread(self.blocks(), describe_state)?);
        losses.extend(self.lattice().and_then(|lattice| lattice.warning_on_resuming(checkpoint)));
        Ok(losses)
    }

    /// Loads the state from a checkpoint of the same grid and method.
    pub(super) fn restore(&mut self, file: &Checkpoint) -> Result<()> {
        let portions = Portion::all(self.blocks());
        let [ours, stored] = [self.lattice().is_some(), Lattice::wrote(file)]
            .map(|is_lattice| if is_lattice { "lattice-boltzmann" } else { "projection" });
        if ours != stored {
            return Err(Error::Case(format!(
                "cannot resume: scheme.method is \"{ours}\" in the case, but \"{stored}\" in the checkpoint"
            )));
        }
        if let Some(means) = &mut self.means {
            // The means start again if the case starts them later than the checkpoint did, or if the
            // checkpoint lacks one of the means.
            let has_all = means
                .kept
                .iter()
                .all(|(name, moment)| file.has(&portions[0].place(&mean_name(name, *moment))));
            if has_all && means.from <= file.number(MEANS_FROM)? {
                (means.from, means.span) = (file.number(MEANS_FROM)?, file.number(MEANS_SPAN)?);
                for (portion, part) in portions.iter().zip(&mut means.parts) {
                    means.kept.iter().try_for_each(|(name, moment)| {
                        file.load(portion, &mean_name(name, *moment), part[*moment].view_mut())
                    })?;
                }
            } else {
                means.from = means.from.max(file.time);
            }
        }
        let scene = &mut self.scene;
        scene.clock.restore(file)?;
        scene.bodies.start(file.time, Some(file))?;
        scene.boundary.update_covers(&scene.bodies, true)?;
        scene.boundary.prescribe(file.time, true)?;
        match &mut self.method {
            Method::Projection(projection) => projection.restore(scene, &portions, file),
            Method::Lattice(lattice) => lattice.restore(scene, &portions, file),
        }?;
        scene.bodies.recall(file)
    }
}
