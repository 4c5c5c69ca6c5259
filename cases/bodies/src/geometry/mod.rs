//! Shapes: where they come from, what they enclose, and how markers are spread over them. Knows no fluid.

mod bins;
mod crossings;
mod distances;
pub mod formats;
mod interior;
mod mass;
mod mesh;
pub mod primitives;
mod region;
mod resample;
mod round;
mod sets;
mod silhouette;
mod tree;
mod triangulation;
mod union;

pub use bins::Bins;
pub use crossings::{Crossing, crossings};
pub use distances::{Distances, every};
pub use mass::Mass;
pub use mesh::{Facet, Hole, Mesh, vector_area};
pub use region::Region;
pub use resample::{order, retract, sheets};
pub use tree::{OBLIQUE, Tree, nearest_point};
pub use triangulation::{Triangulation, walls};

pub type Vector = nalgebra::Vector3<f64>;
/// A spatial vector: three linear components, then three angular ones. Holds a velocity, a momentum or a
/// load.
pub type Screw = nalgebra::Vector6<f64>;
pub type Attitude = nalgebra::UnitQuaternion<f64>;

pub fn screw(linear: Vector, angular: Vector) -> Screw {
    Screw::new(linear.x, linear.y, linear.z, angular.x, angular.y, angular.z)
}

/// The force and the torque of a unit force along `normal`, which acts at `arm`.
pub fn unit_load(arm: Vector, normal: Vector) -> Screw {
    screw(normal, arm.cross(&normal))
}

pub fn halves(screw: &Screw) -> [Vector; 2] {
    [0, 3].map(|first| screw.fixed_rows::<3>(first).into())
}

/// The least and the greatest corner of the box around some points.
pub fn bounds(points: impl IntoIterator<Item = Vector>) -> [Vector; 2] {
    let empty = [f64::INFINITY, f64::NEG_INFINITY].map(Vector::repeat);
    points.into_iter().fold(empty, |[low, high], point| [low.inf(&point), high.sup(&point)])
}

/// Two unit vectors that make a right-handed frame with the unit vector `direction`.
pub(crate) fn perpendiculars(direction: &Vector) -> [Vector; 2] {
    let first = direction.cross(&Vector::ith(direction.iamin(), 1.0)).normalize();
    [first, direction.cross(&first)]
}

/// For a piece of surface between two `tangents` that change at `rates`: the rate of its unit normal, and the rate at which
/// it stretches, per unit area.
pub(crate) fn turning([a, b]: [Vector; 2], [a_rate, b_rate]: [Vector; 2]) -> (Vector, f64) {
    let element = a.cross(&b);
    let Some(normal) = element.try_normalize(0.0) else { return Default::default() };
    let rate = (a_rate.cross(&b) + a.cross(&b_rate)) / element.norm();
    (rate - rate.dot(&normal) * normal, rate.dot(&normal))
}

/// A small piece of a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marker {
    pub point: Vector,
    /// The unit normal: outward on a closed shape, and zero where it is unknown.
    pub normal: Vector,
    /// The area of the piece; in 2-D, its length.
    pub area: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// A sphere or, in 2-D, a circle.
    Round { diameter: f64 },
    Mesh {
        mesh: Mesh,
        /// Whether the triangles are symmetric about each coordinate plane.
        is_mirrored: bool,
        /// The axis of a prism whose ends get no markers.
        uncapped: Option<usize>,
    },
    /// A polyline in 2-D; counterclockwise if it is closed.
    Outline { corners: Vec<Vector>, is_closed: bool },
    /// Markers that are used exactly as given.
    Markers { markers: Vec<Marker>, volume: f64 },
}

impl Shape {
    /// The bounding box of the shape when rotated by `attitude`.
    pub fn bounds(&self, attitude: &Attitude) -> [Vector; 2] {
        match self {
            Self::Round { diameter } => [-0.5, 0.5].map(|half| Vector::repeat(half * diameter)),
            Self::Mesh { mesh: Mesh { vertices: points, .. }, .. }
            | Self::Outline { corners: points, .. } => bounds(points.iter().map(|point| attitude * point)),
            Self::Markers { markers, .. } => bounds(markers.iter().map(|marker| attitude * marker.point)),
        }
    }

    /// An estimate of the shape's memory, including a mesh's search tree.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Round { .. } => 0,
            Self::Mesh { mesh, .. } => {
                3 * (size_of_val(&mesh.vertices[..]) + size_of_val(&mesh.triangles[..]))
            }
            Self::Outline { corners, .. } => size_of_val(&corners[..]),
            Self::Markers { markers, .. } => size_of_val(&markers[..]),
        }
    }

    pub fn area(&self, dims: usize) -> f64 {
        match self {
            Self::Round { diameter } => std::f64::consts::PI * diameter.powi(dims as i32 - 1),
            Self::Mesh { mesh, .. } => mesh.facets().map(|facet| mesh::vector_area(&facet).norm()).sum(),
            Self::Outline { corners, is_closed } => {
                resample::edges(corners, *is_closed).map(|[a, b]| (b - a).norm()).sum()
            }
            Self::Markers { markers, .. } => markers.iter().map(|marker| marker.area).sum(),
        }
    }

    /// The area of its silhouette along the unit vector `direction`. None for the shapes that have no facets.
    pub fn frontal_area(&self, direction: &Vector) -> Option<f64> {
        match self {
            Self::Mesh { mesh, .. } => Some(silhouette::area(mesh, direction)),
            Self::Outline { corners, .. } => {
                let [low, high] = bounds(corners.iter().map(|corner| corner.cross(direction)));
                Some(high.z - low.z)
            }
            _ => None,
        }
    }

    /// The mass properties of the enclosed volume at unit density, if the shape is closed. In 2-D, per unit
    /// depth.
    pub fn solid(&self, dims: usize) -> Option<Mass> {
        match self {
            Self::Round { diameter } => Some(Mass::ball(diameter / 2.0, dims)),
            Self::Mesh { mesh, .. } => mesh.solid(),
            Self::Outline { corners, is_closed } => {
                is_closed.then(|| primitives::prism(corners, 1.0).solid()).flatten()
            }
            // Markers do not define the interior, so scale the shell's covariance. That is exact for a sphere
            // and a circle.
            Self::Markers { markers, volume } => (*volume > 0.0).then(|| {
                let shell = Mass::of_points(markers.iter().map(|marker| (marker.point, marker.area)));
                let covariance = shell.covariance * dims as f64 / (dims + 2) as f64;
                Mass { amount: *volume, covariance, ..shell }
            }),
        }
    }

    /// Like [`Self::solid`], but with sealed cavities left empty.
    pub fn material(&self, dims: usize) -> Option<Mass> {
        match self {
            Self::Mesh { mesh: Mesh { material: Some(material), .. }, .. } => Some(*material),
            _ => self.solid(dims),
        }
    }

    /// Spreads markers about `spacing` apart over the surface, or over the part where `keep` is true.
    pub fn markers(&self, dims: usize, spacing: f64, keep: Option<&dyn Fn(Vector) -> bool>) -> Vec<Marker> {
        let is_kept = |marker: &Marker| keep.is_none_or(|keep| keep(marker.point));
        let mut markers = match self {
            Self::Round { diameter } if dims == 2 => round::circle(diameter / 2.0, spacing),
            Self::Round { diameter } if keep.is_none() => round::sphere(diameter / 2.0, spacing),
            Self::Round { diameter } => {
                let mesh = primitives::ellipsoid(Vector::repeat(*diameter));
                return resample::facets(mesh.facets(), spacing, is_kept);
            }
            Self::Mesh { mesh, is_mirrored, uncapped } => {
                let is_cap = |piece: &Marker| uncapped.is_some_and(|axis| piece.normal[axis].abs() > 0.999);
                let is_wanted = |piece: &Marker| !is_cap(piece) && is_kept(piece);
                return match *is_mirrored && keep.is_none() {
                    true => resample::mirrored(mesh, spacing, is_wanted),
                    false => resample::facets(mesh.facets(), spacing, is_wanted),
                };
            }
            Self::Outline { corners, is_closed } => resample::outline(corners, *is_closed, spacing),
            Self::Markers { markers, .. } => markers.clone(),
        };
        markers.retain(is_kept);
        markers
    }

    /// The region inside the shape, if the shape is closed.
    pub fn region(&self, dims: usize) -> Option<Region> {
        self.solid(dims)?;
        match self {
            Self::Round { diameter } => Some(Region::Ball { radius: diameter / 2.0, dims }),
            Self::Mesh { mesh, uncapped, .. } => Some(Region::within(mesh, *uncapped)),
            Self::Outline { corners, .. } => {
                let [low, high] = bounds(corners.iter().copied());
                Some(Region::within(&primitives::prism(corners, (high - low).max()), Some(2)))
            }
            Self::Markers { .. } => None,
        }
    }

    /// The points inside the shape, of a lattice that is symmetric about `centre`.
    pub fn interior(&self, dims: usize, spacing: f64, centre: Vector) -> Vec<Vector> {
        match self {
            Self::Round { diameter } => interior::of_ball(diameter / 2.0, dims, spacing),
            Self::Mesh { mesh, .. } => interior::of_mesh(mesh, dims, spacing, centre),
            Self::Outline { corners, .. } => {
                interior::of_mesh(&primitives::prism(corners, 1.0), dims, spacing, centre)
            }
            Self::Markers { .. } => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests;
