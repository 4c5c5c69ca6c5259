//! A surface that is given by its vertices at several times. A cubic spline carries each vertex, and each triangle the
//! points near it.

use std::fmt;

use nalgebra::Matrix3;

use super::Spline;
use crate::geometry::{Facet, Tree, Triangulation, Vector, bounds, turning, vector_area};

/// Corners that are one vertex in the shape may be this fraction of its size apart in another file.
const SAME_VERTEX: f64 = 1e-5;
/// A file with less weight at some time is left out there.
const NEGLIGIBLE: f64 = 1e-15;

pub struct Sequence {
    /// The shape that the others are deformations of, without triangles that have no area.
    rest: Triangulation,
    tree: Tree,
    /// For each file, its vertices, and the spline through a 1 at its time and 0 at the others.
    frames: Vec<(Vec<Vector>, Spline)>,
    dims: usize,
}

impl Sequence {
    /// With one more of the `times` than `frames`, the first frame comes again at the last time, and the sequence repeats.
    /// The error is a frame and one of its triangles, which is not joined to the others as in the frame `rest`.
    pub fn new(
        frames: &[Vec<Facet>],
        rest: usize,
        times: Vec<f64>,
        dims: usize,
    ) -> Result<Self, (usize, usize)> {
        let mut shape = Triangulation::new(frames[rest].iter().copied());
        let [low, high] = bounds(shape.vertices.iter().copied());
        let frame = |(index, facets): (usize, &Vec<Facet>)| {
            let mut vertices = vec![None::<Vector>; shape.vertices.len()];
            for (triangle, (facet, corners)) in facets.iter().zip(&shape.triangles).enumerate() {
                for (point, &corner) in facet.iter().zip(corners) {
                    if (*vertices[corner].get_or_insert(*point) - point).norm()
                        > SAME_VERTEX * (high - low).max()
                    {
                        return Err((index, triangle));
                    }
                }
            }
            let values = (0..times.len()).map(|n| f64::from(n % frames.len() == index)).collect();
            let spline = Spline::new(
                "its sequence of files".into(),
                times.clone(),
                values,
                times.len() > frames.len(),
            );
            Ok((vertices.into_iter().flatten().collect(), spline))
        };
        let frames = frames.iter().enumerate().map(frame).collect::<Result<_, _>>()?;
        shape
            .triangles
            .retain(|corners| vector_area(&corners.map(|corner| shape.vertices[corner])).norm() > 0.0);
        Ok(Self { tree: Tree::new(shape.facets()), rest: shape, frames, dims })
    }

    /// The spline of the first frame, which covers the same times as all others.
    pub(super) fn times(&self) -> &Spline {
        &self.frames[0].1
    }

    /// The triangle that is nearest to a point of the shape.
    pub fn anchor(&self, point: &Vector) -> usize {
        self.tree.nearest(point, f64::INFINITY).unwrap_or(0)
    }

    /// The vertices of each frame that counts at `time`, with its weight and the rate of that.
    fn weighted(&self, time: f64) -> impl Iterator<Item = (&[Vector], [f64; 2])> {
        let all = self.frames.iter().map(move |(vertices, spline)| (&vertices[..], spline.at(time)));
        all.filter(move |(_, [weight, rate])| {
            weight.abs().max((rate * self.times().duration()).abs()) > NEGLIGIBLE
        })
    }

    /// Sets the position and the velocity of all `vertices` at `time`.
    pub fn interpolate(&self, time: f64, vertices: &mut Vec<[Vector; 2]>) {
        vertices.clear();
        vertices.resize(self.rest.vertices.len(), [Vector::zeros(); 2]);
        for (frame, [weight, rate]) in self.weighted(time) {
            for ([position, velocity], vertex) in vertices.iter_mut().zip(frame) {
                (*position, *velocity) = (*position + weight * vertex, *velocity + rate * vertex);
            }
        }
    }

    /// The position and the velocity of a `point` of the shape that the triangle `anchor` carries, from those of each `vertex`.
    /// The point keeps its place in the triangle and its height above it.
    pub fn carry(&self, point: &Vector, anchor: usize, vertex: impl Fn(usize) -> [Vector; 2]) -> [Vector; 2] {
        let facet @ [a, b, c] = self.rest.facet(anchor);
        let axes = Matrix3::from_columns(&[b - a, c - a, vector_area(&facet).normalize()]);
        let place = axes.lu().solve(&(point - a)).unwrap_or_default();
        let [a, b, c] = self.rest.triangles[anchor].map(vertex);
        let [edges, rates] = [0, 1].map(|order| [b[order] - a[order], c[order] - a[order]]);
        let normals =
            [edges[0].cross(&edges[1]).try_normalize(0.0).unwrap_or_default(), turning(edges, rates).0];
        [(0, edges), (1, rates)].map(|(order, [first, second])| {
            let mut carried = a[order] + place.x * first + place.y * second + place.z * normals[order];
            carried.z *= f64::from(self.dims == 3);
            carried
        })
    }

    /// The velocity of one `point` at `time`.
    pub(super) fn rate(&self, point: &Vector, time: f64) -> Vector {
        let vertex = |vertex: usize| {
            let terms =
                self.weighted(time).map(|(frame, weights)| weights.map(|weight| weight * frame[vertex]));
            terms.fold([Vector::zeros(); 2], |[position, velocity], term| {
                [position + term[0], velocity + term[1]]
            })
        };
        self.carry(point, self.anchor(point), vertex)[1]
    }
}

impl PartialEq for Sequence {
    fn eq(&self, other: &Self) -> bool {
        self.rest.triangles == other.rest.triangles && self.frames == other.frames
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} frames of {} triangles", self.frames.len(), self.rest.triangles.len())
    }
}
