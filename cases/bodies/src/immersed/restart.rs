//! The bodies' initial state, and their part of a checkpoint.

use halocline_driver::Result;
use halocline_driver::output::{Checkpoint, CheckpointWriter};
use halocline_runtime::AXES;
use halocline_workbench::number::format_number;
use nalgebra::Quaternion;

use super::group::Group;
use super::{Bodies, Body};
use crate::geometry::{Attitude, Screw, Vector, halves, screw};
use crate::motion::Pose;

/// The length of a free body's stored state: position, attitude, velocity, acceleration and turned angle.
const MOTION: usize = 3 + 4 + 6 + 6 + 3;
/// The force that a body's markers keep, component by component.
const FORCING: &str = "forcing";

fn dataset(body: &Body, what: &str) -> String {
    format!("restart/bodies/{}/{what}", body.name())
}

/// Where the sources of a `scalar` that a body's markers keep are stored.
fn source_name(body: &Body, scalar: &str) -> String {
    dataset(body, &format!("sources/{scalar}"))
}

/// Where the momentum inside a body is stored.
fn inside_name(body: &Body) -> String {
    dataset(body, if body.is_container() { "contents" } else { "inside" })
}

impl Bodies {
    pub fn save(&self, file: &mut CheckpointWriter) -> Result<()> {
        if let Some(Group { feedback: Some(feedback), markers, .. }) = &self.group {
            let components = (0..self.blocks.domain().dims()).map(|a| feedback.force[0].view(a).to_vec());
            let components = components.collect::<std::result::Result<Vec<_>, _>>()?;
            for (body, range) in self.each.iter().zip(&markers.ranges) {
                let own = Vec::from_iter(components.iter().flat_map(|all| &all[range.clone()]).copied());
                file.numbers(&dataset(body, FORCING), &own)?;
            }
        }
        for (number, scalar) in self.scalars.iter().enumerate().filter(|_| !self.is_sharp) {
            let Some((scalar, group)) = scalar.as_ref().zip(self.group.as_ref()) else { continue };
            let (sources, name) = (scalar.source.to_vec()?, &self.scalar_names[number]);
            for (body, range) in self.each.iter().zip(&group.markers.ranges) {
                if body.declared.condition(number).is_some() {
                    file.numbers(&source_name(body, name), &sources[range.clone()])?;
                }
            }
        }
        for body in self.each.iter().filter(|body| body.measures_interior()) {
            if !self.is_sharp {
                file.numbers(&inside_name(body), body.now.inside.as_slice())?;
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

    /// Puts the bodies in their poses at `time`. A free body that is not in `file` is released at `time`.
    pub fn start(&mut self, time: f64, file: Option<&Checkpoint>) -> Result<()> {
        self.time = time;
        for body in &mut self.each {
            let (anchor, name) = (body.prescribed(time), dataset(body, "motion"));
            body.now.pose = body.free.as_mut().map_or(anchor, |free| free.release(anchor));
            if let Some((free, file)) = body.free.as_mut().zip(file.filter(|file| file.has(&name))) {
                let stored = file.field(&name, &[MOTION])?;
                let vector = |first: usize| Vector::from_row_slice(&stored[first..first + 3]);
                let moved = vector(0) - anchor.position;
                if let Some(axis) =
                    (0..3).find(|&a| free.mask()[a] == 0.0 && moved[a].abs() > 1e-9 * body.surface.radius)
                {
                    let (axis, moved) = (AXES[axis], format_number(moved[axis].abs()));
                    let fault = format!(
                        "is not free along {axis}, but the checkpoint has it {moved} from its `position`"
                    );
                    return Err(body.refusal(&fault, time));
                }
                body.now.pose = Pose {
                    position: vector(0),
                    attitude: Attitude::new_unchecked(Quaternion::from_parts(stored[6], vector(3))),
                    velocity: screw(vector(7), vector(10)),
                };
                free.acceleration = screw(vector(13), vector(16));
                free.turned[1] = vector(19);
            }
            body.reshape(time)?;
            body.check(&self.space, &body.now.pose, time)?;
        }
        self.place_all()
    }

    /// Restores what cannot be derived from the fields: the markers' kept forces and sources, and the interior momentum,
    /// which was measured before a free body's last correction. If a body's number of markers differs from
    /// the checkpoint's, its forces start from zero.
    pub fn recall(&mut self, file: &Checkpoint) -> Result<()> {
        let stored =
            |body: &&mut Body| body.measures_interior() && !self.is_sharp && file.has(&inside_name(body));
        for body in self.each.iter_mut().filter(stored) {
            body.now.inside = Screw::from_row_slice(&file.field(&inside_name(body), &[6])?);
        }
        let dims = self.blocks.domain().dims();
        let Some(Group { feedback, markers, .. }) = &mut self.group else { return Ok(()) };
        for (body, range) in self.each.iter().zip(&markers.ranges) {
            let stored = |name: String, len: usize| {
                (file.shape(&name) == Some(vec![len])).then(|| file.field(&name, &[len])).transpose()
            };
            if let Some(feedback) = feedback {
                let forces = stored(dataset(body, FORCING), dims * range.len())?.unwrap_or_default();
                for (a, values) in forces.chunks(range.len()).enumerate() {
                    feedback.force[0].view_mut(a).slice(0, range.clone()).copy_from(values)?;
                }
            }
            for (number, (scalar, name)) in self.scalars.iter_mut().zip(&self.scalar_names).enumerate() {
                let Some(scalar) =
                    scalar.as_mut().filter(|_| !self.is_sharp && body.declared.condition(number).is_some())
                else {
                    continue;
                };
                let sources = stored(source_name(body, name), range.len())?;
                sources.map_or(Ok(()), |values| {
                    scalar.source.view_mut().slice(0, range.clone()).copy_from(&values)
                })?;
            }
        }
        Ok(())
    }

    /// Each body's pose, and the angle through which a free body has turned, for [`Self::rewind`].
    pub fn poses(&self) -> Vec<(Pose, Vector)> {
        let turned = |body: &Body| body.free.as_ref().map_or(Vector::zeros(), |free| free.turned[1]);
        self.each.iter().map(|body| (body.now.pose, turned(body))).collect()
    }

    /// Interpolates the bodies back to `time`, which lies a `fraction` of the way from the `earlier` poses to
    /// the present ones.
    pub fn rewind(&mut self, earlier: &[(Pose, Vector)], fraction: f64, time: f64) -> Result<()> {
        self.time = time;
        for (body, (start, turned)) in self.each.iter_mut().zip(earlier) {
            let (anchor, end) = (body.prescribed(time), body.now.pose);
            body.now.pose = body.free.as_mut().map_or(anchor, |free| {
                (free.anchors[1], free.turned[1]) = (anchor, turned.lerp(&free.turned[1], fraction));
                let place = screw(start.position.lerp(&end.position, fraction), Vector::zeros());
                let turn = (end.attitude / start.attitude).powf(fraction) * start.attitude;
                let rotates = body.declared.free.as_ref().is_some_and(|it| it.rotates());
                Pose {
                    position: halves(&free.blend(&place, &screw(anchor.position, Vector::zeros())))[0],
                    attitude: if rotates { turn } else { anchor.attitude },
                    velocity: free.blend(&start.velocity.lerp(&end.velocity, fraction), &anchor.velocity),
                }
            });
            body.reshape(time)?;
        }
        Ok(())
    }
}
