//! A shape on a grid: its markers, about a cell apart, and the points inside it.

use std::cell::Cell;
use std::f64::consts::PI;
use std::sync::OnceLock;

use halocline_driver::Result;
use halocline_driver::memory::{Memory, ensure_fits};
use halocline_runtime::{AXES, Block, Grid};
use halocline_workbench::number::{format_number, format_vector};
use nalgebra::Matrix6;

use super::space::Widths;
use crate::case::{Body, Form, Immersed};
use crate::geometry::{self, Bins, Marker, Mass, Region, Screw, Shape, Vector, halves, unit_load};

/// The most markers or interior points whose indices single precision can hold.
pub const MOST_POINTS: usize = 1 << 24;
/// About the memory that resampling a mesh takes for each marker.
const RESAMPLING_BYTES: f64 = 1600.0;
/// If more layers of surface than this pass through the same cells, their combined forcing overshoots.
const MOST_SHEETS: f64 = 2.0;
/// A body that would need more interior points than this has them more than a cell apart.
const MOST_INSIDE: f64 = 1e6;
/// A container has at most this many points inside for each marker, or at least `FEWEST_CONTENTS`.
const CONTENTS_A_MARKER: f64 = 4.0;
const FEWEST_CONTENTS: f64 = 2e4;
/// The points by which the host integrates over the inside.
const QUADRATURE_POINTS: usize = 4096;
/// With fewer points inside, a body is thin enough for its markers to stand for them.
const FEWEST_INSIDE: usize = 8;

/// A body's discretised surface. Positions are relative to the body's origin, at rest.
pub struct Surface {
    /// The cells that the body starts among, and the distance between its markers.
    pub widths: Widths,
    pub spacing: f64,
    /// Where the forcing acts.
    pub markers: Vec<Marker>,
    /// The markers before retraction, which lie on the true surface.
    pub skin: Vec<Marker>,
    /// For each marker, the thickness of fluid that it forces.
    pub depths: Vec<f64>,
    /// The enclosed mass at unit density, which is zero for a thin shell.
    pub solid: Mass,
    /// The enclosed mass without any cavities.
    pub material: Mass,
    /// For a container, the mass of the fluid inside at unit density.
    pub contents: Mass,
    /// How far the markers have been moved into the solid.
    pub inset: f64,
    /// A patch of another body that is further than this from all of `skin` lies wholly inside or outside.
    pub clearance: f64,
    /// These three are made when they are first needed.
    region: OnceLock<Option<Region>>,
    quadrature: OnceLock<Vec<Vector>>,
    bins: OnceLock<Bins>,
    /// Whether the surface has an inside, and outward normals.
    pub is_closed: bool,
    /// The centre and radius of a whole sphere or circle.
    pub ball: Option<(Vector, f64)>,
    /// The greatest distance of the surface from the origin.
    pub radius: f64,
    /// The centre and the radius of a bounding sphere.
    pub sphere: (Vector, f64),
    /// The corners of the bounding box of `markers` and `skin`.
    pub bounds: [Vector; 2],
}

impl Surface {
    /// `widths` are those of the cells that it starts among, and `spacing` is the distance between its markers.
    pub fn new(
        body: &Body,
        block: &Block,
        immersed: &Immersed,
        widths: Widths,
        spacing: f64,
    ) -> Result<Self> {
        let retraction = if immersed.sharp.is_some() { 0.0 } else { immersed.retraction };
        let Form { shape, keep, holds_fluid, solid, origin, .. } = &*body.form;
        let (dims, h) = (block.grid().dims(), widths.size);
        let is_given = matches!(shape, Shape::Markers { .. });
        let count = shape.area(dims) / spacing.powi(dims as i32 - 1);
        if !is_given && count > MOST_POINTS as f64 {
            let width = format_number(spacing);
            return Err(
                body.error(format!("would need more than {MOST_POINTS} markers on cells {width} wide"))
            );
        }
        if matches!(shape, Shape::Mesh { is_mirrored: false, .. }) {
            ensure_fits(Memory::on_host((count * RESAMPLING_BYTES) as usize), block.device())?;
        }
        let undefined = Cell::new(None);
        let is_kept = keep.as_ref().map(|keep| {
            |point: Vector| {
                let value = keep.value(point.into(), 0.0);
                undefined.set(undefined.get().or(value.is_nan().then_some(point)));
                value.abs() > 0.0
            }
        });
        let (is_closed, mut ball) = (solid.is_some() && !is_given, None);
        let (mut markers, mut skin);
        if let (&Shape::Round { diameter }, true) = (shape, is_closed) {
            if diameter / 2.0 <= retraction * h {
                let cells = format_number(diameter / 2.0 / h);
                return Err(body.error(format!(
                    "has a radius of {cells} cells, which a retraction of {retraction} leaves nothing of"
                )));
            }
            markers = Shape::Round { diameter: diameter - 2.0 * retraction * h }.markers(dims, spacing, None);
            let area = shape.area(dims) / markers.iter().map(|marker| marker.area).sum::<f64>();
            let outward =
                |it: &Marker| Marker { point: it.normal * diameter / 2.0, area: area * it.area, ..*it };
            (skin, ball) = (markers.iter().map(outward).collect(), Some((-origin, diameter / 2.0)));
        } else {
            skin = shape.markers(dims, spacing, is_kept.as_ref().map(|it| it as _));
            skin.iter_mut().filter(|_| *holds_fluid).for_each(|marker| marker.normal *= -1.0);
            markers = skin.clone();
            if (is_closed || *holds_fluid) && !is_given && retraction > 0.0 {
                geometry::retract(&mut markers, retraction * h, spacing);
            }
        }
        if let Some(point) = undefined.get() {
            let point = format_vector(&point.as_slice()[..dims]);
            return Err(body.error(format!("has a `keep` that is not a number at {point}")));
        }
        if markers.is_empty() {
            return Err(body.error("has no surface left: `keep` is 0 on all of it"));
        }
        if !is_given && dims == 3 {
            geometry::order(&mut markers, spacing);
        }
        markers.iter_mut().chain(&mut skin).for_each(|marker| marker.point -= origin);
        let depth = |sheets: f64| h * (MOST_SHEETS / sheets).min(1.0);
        let reach = skin.iter().map(|marker| marker.point.norm()).fold(0.0, f64::max);
        let [low, high] = geometry::bounds(skin.iter().map(|marker| marker.point));
        let middle = (low + high) / 2.0;
        let placed = |mass: Option<Mass>| {
            mass.map(|it| Mass { centroid: it.centroid - origin, ..it }).unwrap_or_default()
        };
        Ok(Self {
            sphere: ball.unwrap_or_else(|| {
                (middle, skin.iter().map(|marker| (marker.point - middle).norm()).fold(0.0, f64::max))
            }),
            depths: match is_given || immersed.sharp.is_some() {
                true => vec![h; markers.len()],
                false => geometry::sheets(&markers, dims, h).into_iter().map(depth).collect(),
            },
            solid: placed(*solid),
            material: placed(solid.and(shape.material(dims))),
            contents: placed(holds_fluid.then(|| shape.solid(dims)).flatten()),
            inset: if (is_closed || *holds_fluid) && !is_given { retraction * h } else { 0.0 },
            clearance: (2.0 + retraction) * h,
            region: OnceLock::new(),
            quadrature: OnceLock::new(),
            bins: OnceLock::new(),
            radius: ball.map_or(reach, |(centre, radius)| centre.norm() + radius),
            bounds: geometry::bounds(markers.iter().chain(&skin).map(|marker| marker.point)),
            widths,
            spacing,
            markers,
            skin,
            is_closed,
            ball,
        })
    }

    /// The enclosed mass: the solid, or a container's contents.
    pub fn enclosed(&self) -> &Mass {
        if self.contents.amount > 0.0 { &self.contents } else { &self.solid }
    }

    /// The point that the device measures the markers from: the origin, unless the shape lies far from that.
    pub fn pivot(&self) -> Vector {
        if self.sphere.0.norm() > 4.0 * self.sphere.1 { self.sphere.0 } else { Vector::zeros() }
    }

    /// Whether a point, from the body's origin, lies within the closed shape of its `form`.
    pub fn contains(&self, form: &Form, dims: usize, point: &Vector) -> bool {
        let region = self.region.get_or_init(|| form.shape.region(dims));
        region.as_ref().is_some_and(|region| region.contains(&(point + form.origin)))
    }

    /// Whether any of `skin` lies within the [`clearance`](Self::clearance) of a point.
    pub fn is_near(&self, point: &Vector) -> bool {
        let bins =
            self.bins.get_or_init(|| Bins::new(self.clearance, self.skin.iter().map(|marker| marker.point)));
        let mut is_near = false;
        bins.near(*point, |marker| {
            is_near |= (self.skin[marker].point - point).norm_squared() < self.clearance.powi(2)
        });
        is_near
    }

    /// Quadrature points of equal weight inside the surface. Any leading part of the list is evenly spread too.
    /// A bare list of markers has only its centroid.
    pub fn quadrature(&self, form: &Form, dims: usize) -> &[Vector] {
        self.quadrature.get_or_init(|| {
            // Roberts' sequence, by the powers of the root of x^(dims + 1) = x + 1.
            let root: f64 = if dims == 2 { 1.324_717_957_244_746 } else { 1.220_744_084_605_759_6 };
            let [low, high] = form.shape.bounds(&Default::default()).map(|corner| corner - form.origin);
            let point = |n: usize| {
                let fraction = |a: usize| (0.5 + n as f64 / root.powi(a as i32 + 1)).fract();
                Vector::from_fn(|a, _| if a < dims { low[a] + fraction(a) * (high - low)[a] } else { 0.0 })
            };
            let inside = (0..256 * QUADRATURE_POINTS).map(point).filter(|it| self.contains(form, dims, it));
            let points = Vec::from_iter(inside.take(QUADRATURE_POINTS));
            if points.is_empty() { vec![self.enclosed().centroid] } else { points }
        })
    }

    /// Whether the closed surface winds around `point`.
    pub fn encloses(&self, point: Vector, dims: i32) -> bool {
        let seen = |marker: &Marker| {
            marker.area * marker.normal.dot(&(marker.point - point))
                / (marker.point - point).norm().powi(dims)
        };
        self.is_closed && self.skin.iter().map(seen).sum::<f64>() > PI * f64::from(dims - 1)
    }

    /// The normals of its `markers`, which may be deformed. If it has an inside, they are changed by the least that lets a uniform
    /// pressure give no force and no torque.
    pub fn balanced_normals<'a>(&self, markers: &'a [Marker]) -> impl Iterator<Item = Vector> + use<'a> {
        let weighted = markers.iter().map(|marker| (marker.point, marker.area));
        let load: Screw = markers.iter().map(|it| it.area * unit_load(it.point, it.normal)).sum();
        let change = Mass::of_points(weighted).matrix(&Default::default()).lu().solve(&load);
        let [shift, turn] = halves(&change.filter(|_| self.enclosed().amount > 0.0).unwrap_or_default());
        markers.iter().map(move |marker| marker.normal - shift - turn.cross(&marker.point))
    }

    pub fn area(&self) -> f64 {
        self.skin.iter().map(|marker| marker.area).sum()
    }

    /// Estimates the added mass at unit density, in the body's axes. It counts `layers` of forced fluid and, for
    /// motion along the normals, the fraction `cushion` of the added mass of a plate of the same area.
    pub fn added_mass(&self, dims: usize, layers: f64, cushion: f64) -> Matrix6<f64> {
        let forced = |(marker, depth): (&Marker, &f64)| (marker.point, layers * marker.area * depth);
        let layer = self.markers.iter().zip(&self.depths).map(forced);
        // A strip of half-width r carries πr², and a disc 8r³/3. A closed shape has two sides to share that.
        let width = if dims == 2 { self.sphere.1 } else { self.sphere.1.min((self.area() / PI).sqrt()) };
        let depth = cushion * width * if dims == 2 { PI / 2.0 } else { 8.0 / 3.0 / PI }
            / if self.is_closed { 2.0 } else { 1.0 };
        let normal_mass = |marker: &Marker| {
            let row = unit_load(marker.point, marker.normal);
            depth * marker.area * row * row.transpose()
        };
        Mass::of_points(layer).matrix(&Default::default())
            + self.skin.iter().map(normal_mass).sum::<Matrix6<f64>>()
    }

    /// The spacing of the [interior](Self::interior) points.
    fn interior_spacing(&self, form: &Form, dims: usize) -> f64 {
        let for_contents =
            (CONTENTS_A_MARKER * self.markers.len() as f64).clamp(FEWEST_CONTENTS, MOST_INSIDE);
        let most = if form.holds_fluid { for_contents } else { MOST_INSIDE };
        self.widths.size.max((self.enclosed().amount / most).powf(1.0 / dims as f64))
    }

    /// Estimates the number of interior points.
    pub fn interior_count(&self, form: &Form, dims: usize) -> usize {
        (self.enclosed().amount / self.interior_spacing(form, dims).powi(dims as i32)) as usize
    }

    /// Points that fill the enclosed region, each with its volume.
    pub fn interior(&self, form: &Form, dims: usize) -> Vec<(Vector, f64)> {
        let Mass { amount, centroid, .. } = *self.enclosed();
        if amount == 0.0 {
            return Vec::new();
        }
        let spacing = self.interior_spacing(form, dims);
        let points = form.shape.interior(dims, spacing, centroid + form.origin);
        if points.len() < FEWEST_INSIDE {
            let depth = amount / self.markers.iter().map(|marker| marker.area).sum::<f64>();
            return self.markers.iter().map(|marker| (marker.point, depth * marker.area)).collect();
        }
        points.iter().map(|point| (point - form.origin, amount / points.len() as f64)).collect()
    }
}

/// A body far too large or too small for the grid comes from a mistake in units.
pub(super) fn check_size(body: &Body, grid: &Grid, finest: f64) -> Result<()> {
    let [low, high] = body.form.shape.bounds(&body.motion.pose(0.0).attitude);
    let (size, lengths) =
        (high - low, Vec::from_iter(grid.axes().iter().map(|axis| axis.max() - axis.min())));
    let sticks_out = |a: usize| size[a] > lengths[a] * (1.0 + 1e-6);
    // A body may reach through the sides, but not overlap its periodic image or fill the domain. What is trimmed away need not fit.
    let cannot_fit =
        |a: usize| grid.axes()[a].is_periodic() || (0..grid.dims()).all(sticks_out) && !body.form.holds_fluid;
    let too_long = (0..grid.dims())
        .find(|&a| size[a] > 10.0 * lengths[a] || sticks_out(a) && cannot_fit(a) && body.form.keep.is_none());
    let by =
        |lengths: &[f64]| lengths.iter().map(|&length| format_number(length)).collect::<Vec<_>>().join(" x ");
    let fault = match (&body.form.file, too_long) {
        (Some(file), _) if too_long.is_some() || size.max() < finest => format!(
            "from {file} measures {}, but the domain measures {} in cells of {}; if their units differ, set \
             the shape's `scale`, such as 0.001 from millimetres to metres",
            by(&size.as_slice()[..grid.dims()]),
            by(&lengths),
            format_number(finest),
        ),
        (_, Some(a)) => format!(
            "is {} across, but the domain is only {} long in {}; check the units",
            format_number(size[a]),
            format_number(lengths[a]),
            AXES[a]
        ),
        _ => return Ok(()),
    };
    Err(body.error(fault))
}
