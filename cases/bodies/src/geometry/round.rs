//! Markers on a circle and a sphere, with the mirror symmetries of the grid.

use std::f64::consts::{PI, TAU};

use super::{Marker, Vector};

/// The angles of markers about `spacing` apart on a circle. Their number is a multiple of four, so
/// they have the grid's mirror symmetries and a symmetric flow feels no side force.
fn ring(radius: f64, spacing: f64, staggered: bool) -> impl ExactSizeIterator<Item = f64> {
    let count = 4 * ((TAU * radius / spacing / 4.0).round() as usize).max(1);
    (0..count).map(move |marker| TAU * (marker as f64 + if staggered { 0.5 } else { 0.0 }) / count as f64)
}

pub fn circle(radius: f64, spacing: f64) -> Vec<Marker> {
    let angles = ring(radius, spacing, true);
    let area = TAU * radius / angles.len() as f64;
    let normals = angles.map(|angle| Vector::new(angle.cos(), angle.sin(), 0.0));
    normals.map(|normal| Marker { point: radius * normal, normal, area }).collect()
}

/// Markers on rings around the x axis. Each ring divides the exact area of its band among its markers.
pub fn sphere(radius: f64, spacing: f64) -> Vec<Marker> {
    let bands = ((PI * radius / spacing).round() as usize).max(2);
    let latitude = |band: f64| PI * band / bands as f64;
    let band = |band: usize| {
        let (sine, cosine) = latitude(band as f64 + 0.5).sin_cos();
        let angles = ring(radius * sine, spacing, band.min(bands - 1 - band).is_multiple_of(2));
        let height = radius * (latitude(band as f64).cos() - latitude(band as f64 + 1.0).cos());
        let area = TAU * radius * height / angles.len() as f64;
        let normals = angles.map(move |angle| Vector::new(cosine, sine * angle.cos(), sine * angle.sin()));
        normals.map(move |normal| Marker { point: radius * normal, normal, area })
    };
    (0..bands).flat_map(band).collect()
}
