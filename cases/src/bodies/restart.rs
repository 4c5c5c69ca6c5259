//! What the bodies start from, and what a checkpoint keeps of them.

use halocline_runtime::AXES;
use nalgebra::Quaternion;

use super::{Bodies, Body};
use crate::Result;
use crate::brief::brief;
use crate::geometry::{Attitude, Screw, Vector};
use crate::motion::Pose;
use crate::output::{Checkpoint, CheckpointWriter};

/// A free body's position, attitude, velocity, acceleration and turned angle.
const MOTION: usize = 3 + 4 + 6 + 6 + 3;

fn dataset(body: &Body, what: &str) -> String {
    format!("restart/bodies/{}/{what}", body.name())
}

impl Bodies {
    pub fn save(&self, file: &mut CheckpointWriter) -> Result<()> {
        for body in self.each.iter().filter(|body| body.is_filled()) {
            if !self.is_sharp {
                file.numbers(&dataset(body, "inside"), body.now.inside.as_slice())?;
            }
            let (Pose { position, attitude, velocity }, Some(free)) = (&body.now.pose, &body.free) else {
                continue;
            };
            let motion = position
                .iter()
                .chain(&attitude.coords)
                .chain(velocity)
                .chain(&free.acceleration)
                .chain(&free.turned[1]);
            file.numbers(&dataset(body, "motion"), &motion.copied().collect::<Vec<_>>())?;
        }
        Ok(())
    }

    /// Puts the bodies where they are at `time`. A free one that `file` does not know is released now.
    pub fn start(&mut self, time: f64, file: Option<&Checkpoint>) -> Result<()> {
        for body in &mut self.each {
            let (anchor, name) = (body.prescribed(time), dataset(body, "motion"));
            body.now.pose = body.free.as_mut().map_or(anchor, |free| free.release(anchor));
            if let Some((free, file)) = body.free.as_mut().zip(file.filter(|file| file.has(&name))) {
                let stored = file.field(&name, &[MOTION])?;
                let moved = Vector::from_row_slice(&stored[..3]) - anchor.position;
                if let Some(axis) =
                    (0..3).find(|&a| free.mask()[a] == 0.0 && moved[a].abs() > 1e-9 * body.surface.radius)
                {
                    let (axis, moved) = (AXES[axis], brief(moved[axis].abs()));
                    return Err(body.refusal(
                        &format!(
                            "is not free along {axis}, but the checkpoint has it {moved} from its `position`"
                        ),
                        time,
                    ));
                }
                body.now.pose = Pose {
                    position: Vector::from_row_slice(&stored[..3]),
                    attitude: Attitude::new_unchecked(Quaternion::from_parts(
                        stored[6],
                        Vector::from_row_slice(&stored[3..6]),
                    )),
                    velocity: Screw::from_row_slice(&stored[7..13]),
                };
                (free.acceleration, free.turned[1]) =
                    (Screw::from_row_slice(&stored[13..19]), Vector::from_row_slice(&stored[19..]));
            }
            body.reshape(time)?;
            body.check(&body.now.pose, time)?;
        }
        self.place_all()
    }

    /// The momentum inside was found before a free body's last correction, so the fields alone would not give its bits.
    pub fn recall_inside(&mut self, file: &Checkpoint) -> Result<()> {
        for body in self
            .each
            .iter_mut()
            .filter(|body| body.is_filled() && !self.is_sharp && file.has(&dataset(body, "inside")))
        {
            body.now.inside = Screw::from_row_slice(&file.field(&dataset(body, "inside"), &[6])?);
        }
        Ok(())
    }
}
