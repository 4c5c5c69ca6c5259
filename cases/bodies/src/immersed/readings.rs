//! What output and monitors read of the bodies' surfaces.

use halocline_driver::Result;
use halocline_runtime::{Faces, Vectors};

use super::cloud::Cloud;
use super::periodic::wrapped;
use super::{Bodies, Body};
use crate::geometry::Vector;

/// The markers of a body, and what is known at each.
pub struct Markers {
    pub points: Vec<[f64; 3]>,
    pub velocity: Vec<[f64; 3]>,
    pub normal: Vec<[f64; 3]>,
    pub area: Vec<f64>,
    /// The fluid's force on unit area.
    pub traction: Vec<[f64; 3]>,
}

impl Bodies {
    /// The positions of a body's markers, wrapped into the domain along periodic axes.
    pub fn points(&self, body: &Body) -> Vec<[f64; 3]> {
        body.markers()
            .iter()
            .map(|marker| wrapped(&self.space.hull, body.pose().place(marker.point)).into())
            .collect()
    }

    /// Calls `visit(marker, axis, value)` for each component of a `list`, at the markers of the body `index`.
    fn read(
        &self,
        index: usize,
        list: fn(&Cloud) -> &Vectors,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        let group = self.group.as_ref().expect("there is a body");
        (0..self.blocks.domain().dims()).try_for_each(|a| {
            let own = list(&group.markers).view(a).slice(0, group.markers.ranges[index].clone());
            Ok(own.for_each(|[marker, ..], value| visit(marker, a, value))?)
        })
    }

    /// A body's markers, with the traction from the last stage's forcing.
    pub fn cloud(&self, index: usize) -> Result<Markers> {
        let body = &self.each[index];
        let (pose, markers) = (&body.now.pose, body.markers());
        let mut traction = vec![[0.0; 3]; markers.len()];
        let set_traction = |marker: usize, a: usize, given: f64| {
            let area = body.exposed_area(marker).max(f64::MIN_POSITIVE);
            traction[marker][a] = -self.density * given / self.stage_dt / area;
        };
        self.read(index, |cloud| &cloud.momentum, set_traction)?;
        let own = |n: usize| body.deformation_velocity(n, &pose.attitude);
        let velocity = |n: usize| (pose.velocity_at(&(pose.attitude * markers[n].point)) + own(n)).into();
        Ok(Markers {
            points: self.points(body),
            velocity: (0..markers.len()).map(velocity).collect(),
            normal: markers.iter().map(|marker| (pose.attitude * marker.normal).into()).collect(),
            area: (0..markers.len()).map(|n| body.exposed_area(n)).collect(),
            traction,
        })
    }

    /// For each body, the integrals over its surface of the tangential and of the normal slip speed. Where
    /// markers have no normals, all slip counts as tangential. `u` gives the velocity in each of this rank's
    /// blocks.
    pub fn slips<'a>(&mut self, u: impl Fn(usize) -> &'a Faces) -> Result<Vec<[f64; 2]>> {
        let mut sums = vec![[0.0; 2]; self.each.len()];
        if let Some(group) = &mut self.group {
            group.find_slip(self.transfer, &u, true)?;
            let slips = group.markers.scratch.to_vec()?;
            for ((body, [along, through]), range) in
                self.each.iter().zip(&mut sums).zip(&group.markers.ranges)
            {
                let back = body.pose().attitude.inverse().to_rotation_matrix();
                for ((slip, marker), depth) in
                    slips[range.clone()].iter().zip(body.markers()).zip(&body.surface.depths)
                {
                    let slip = back * Vector::from(*slip) / *depth;
                    let normal = slip.dot(&marker.normal);
                    *along += (slip - normal * marker.normal).norm();
                    *through += normal.abs();
                }
            }
        }
        Ok(sums)
    }

    /// The volume flux through a body's surface, along its normals. `u` gives the velocity in each of this
    /// rank's blocks.
    pub fn flux<'a>(&mut self, index: usize, u: impl Fn(usize) -> &'a Faces) -> Result<f64> {
        self.group.iter_mut().try_for_each(|group| group.find_slip(self.transfer, &u, false))?;
        let (body, mut flux) = (&self.each[index], 0.0);
        let add_flux = |marker: usize, a: usize, slip: f64| {
            let normal = body.now.pose.attitude * body.markers()[marker].normal;
            flux -= slip / body.surface.depths[marker] * normal[a];
        };
        self.read(index, |cloud| &cloud.scratch, add_flux)?;
        Ok(flux)
    }
}
