//! A body's `shape`, `keep`, `fluid` and `origin`.

use std::f64::consts::PI;

use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Key, Kind, choice, optional, required};
use halocline_driver::input::{CaseError, Entry, Origin, Table, excerpt, table, text};
use halocline_runtime::AXES;
use halocline_workbench::number::format_vector;

use super::geometry_file::{Geometry, LARGEST, load};
use super::{Context, Reference, markers, sequence};
use crate::geometry::{Hole, Mass, Mesh, Shape, Vector, bounds, primitives};
use crate::motion::Sequence;

/// Each place of the fluid, and whether it makes the body a container.
const FLUID_PLACES: [(&str, bool); 2] = [("outside", false), ("inside", true)];

/// A body at rest, in the shape's own coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Form {
    pub shape: Shape,
    /// The surface is kept only where this expression is not zero.
    pub keep: Option<Expression>,
    /// Whether the body is a container, with the fluid inside and the solid all around.
    pub holds_fluid: bool,
    /// The mass properties of the enclosed volume, sealed cavities included, at unit density.
    /// None for a thin shell or a container.
    pub solid: Option<Mass>,
    /// The point that `position` moves and `rotation` turns about.
    pub origin: Vector,
    /// The geometry file that the shape came from.
    pub file: Option<String>,
    /// Whether the case has `open = true`: holes in the mesh are intended.
    pub is_meant_open: bool,
}

impl Form {
    /// Whether the fluid is on both sides of its surface.
    pub fn is_shell(&self) -> bool {
        self.solid.is_none() && !self.holds_fluid
    }

    /// Describes the largest hole of a mesh from a file, for messages.
    pub fn opening(&self) -> Option<String> {
        let (Shape::Mesh { mesh, .. }, Some(file)) = (&self.shape, &self.file) else { return None };
        let Hole { centre, edges, .. } = mesh.holes.first()?;
        let which = match mesh.holes.len() {
            1 => "a hole".into(),
            holes => format!("{holes} holes, the largest"),
        };
        Some(format!("{file} has {which} with {edges} edges around {}", format_vector(centre.as_slice())))
    }
}

pub(super) fn keys() -> Vec<Key> {
    let origin = Kind::AnyOf(vec![Kind::Vector, Kind::one_of(&["centroid"])]);
    vec![
        required("shape", shape_keys(), "The geometry, in its own coordinates"),
        optional("keep", Kind::Number, "The surface is kept only where this is not 0"),
        choice("fluid", &FLUID_PLACES, "Which side of the surface the fluid is on"),
        optional("origin", origin, "The point of the shape that position moves"),
    ]
}

fn shape_keys() -> Kind {
    let diameter = || required("diameter", Kind::Number, "The diameter");
    let span = || optional("span", Kind::Number, "In 3-D, the length along z");
    let caps = || optional("caps", Kind::Boolean, "False leaves the two ends without markers");
    let size = vec![required("size", Kind::Vector, "The extent along each axis")];
    let cylinder = vec![
        diameter(),
        required("length", Kind::Number, "The length along the axis"),
        optional("axis", Kind::one_of(&AXES), "The direction of the axis").with_default("z"),
        caps(),
    ];
    let naca = vec![
        required("digits", Kind::Number, "Four digits, such as \"2412\""),
        optional("chord", Kind::Number, "The chord length; by default 1"),
        span(),
        caps(),
    ];
    let file = vec![
        required("path", Kind::Text, "An STL or OBJ mesh, an airfoil or an outline; gzipped if named .gz"),
        optional("scale", Kind::Number, "A factor on the file's lengths"),
        span(),
        caps(),
        optional("open", Kind::Boolean, "Whether holes in the mesh are intended"),
    ];
    let markers = vec![
        required("path", Kind::Text, "A CSV table of x, y, z and area"),
        optional("volume", Kind::Number, "The volume that the markers enclose"),
    ];
    Kind::variants([
        (&["sphere", "circle"], vec![diameter()]),
        (&["ellipsoid", "ellipse", "box", "plate"], size),
        (&["cylinder"], cylinder),
        (&["naca"], naca),
        (&["file"], file),
        (&["sequence"], sequence::keys()),
        (&["markers"], markers),
    ])
}

/// Also gives the length and the area that the shape's coefficients are usually based on, and any sequence that deforms it.
pub(super) fn read(
    body: &Table,
    context: &Context,
) -> Result<(Form, Reference, Option<Sequence>), CaseError> {
    let (entry, dims) = (body.require("shape")?, context.dims);
    let kind = entry.variant()?;
    let planar = [("circle", round as Read), ("ellipse", ellipsoid)];
    let spatial = [("sphere", round as Read), ("cylinder", cylinder)];
    let (own, others) = if dims == 2 { (planar, spatial) } else { (spatial, planar) };
    if let Some((name, _)) = others.iter().find(|(name, _)| kind.text() == Ok(name)) {
        let instead = if *name == "ellipse" { "ellipsoid" } else { own[0].0 };
        return Err(kind.error(format!("must be \"{instead}\" in a {dims}-D case")));
    }
    let both = [
        ("ellipsoid", ellipsoid as Read),
        ("box", cuboid),
        ("plate", plate),
        ("naca", naca),
        ("file", file),
        ("sequence", files),
        ("markers", given_markers),
    ];
    let read_shape = kind.choice(&[&own[..], &both].concat())?;
    let parameters = entry.parameters_without(if dims == 2 { &["span", "caps"] } else { &[] })?;
    let ParsedShape { shape, reference, file, is_meant_open, sequence } = read_shape(&parameters, context)?;

    let keep = body.optional("keep", |entry| match entry.scalar_field(dims)? {
        keep if keep.varies_in_time() => {
            Err(entry.error("cannot use `t`; `active` switches a whole body in time"))
        }
        keep => Ok(keep),
    })?;
    let solid = shape.solid(dims).filter(|_| keep.is_none());
    let origin = body.optional("origin", |entry| match (entry.text(), solid) {
        (Err(_), _) => entry.point(dims).map(Vector::from),
        (Ok(_), Some(solid)) => entry.choice(&[("centroid", solid.centroid)]),
        (Ok(_), None) => Err(entry.error("must be a point: only a closed shape has a centroid")),
    })?;
    let holds_fluid = body.optional("fluid", |entry| match entry.choice(&FLUID_PLACES)? {
        true if solid.is_none() => Err(entry.error("can be \"inside\" only for a closed shape")),
        holds_fluid => Ok(holds_fluid),
    })? == Some(true);
    let solid = solid.filter(|_| !holds_fluid);
    let reference = if keep.is_none() { reference } else { Reference::default() };
    let origin = origin.unwrap_or_default();
    Ok((Form { shape, keep, holds_fluid, solid, origin, file, is_meant_open }, reference, sequence))
}

type Read = fn(&Table, &Context) -> Result<ParsedShape, CaseError>;

struct ParsedShape {
    shape: Shape,
    reference: Reference,
    file: Option<String>,
    is_meant_open: bool,
    sequence: Option<Sequence>,
}

impl ParsedShape {
    /// A shape that has no natural reference length or area.
    fn unscaled(shape: Shape) -> Self {
        Self::new(shape, None, None)
    }

    fn new(shape: Shape, length: Option<f64>, area: Option<f64>) -> Self {
        Self {
            shape,
            reference: Reference { speed: None, length, area },
            file: None,
            is_meant_open: false,
            sequence: None,
        }
    }
}

pub(super) fn length(entry: &Entry) -> Result<f64, CaseError> {
    let length = entry.positive()?;
    let fault = || entry.error(format!("must be between {:e} and {LARGEST:e}", 1.0 / LARGEST));
    Some(length).filter(|length| (1.0 / LARGEST..=LARGEST).contains(length)).ok_or_else(fault)
}

fn size(shape: &Table, dims: usize, read: fn(&Entry) -> Result<f64, CaseError>) -> Result<Vector, CaseError> {
    let items = shape.require("size")?.items(dims)?;
    let lengths = items.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    Ok(Vector::from_iterator(lengths.into_iter().chain([0.0])))
}

fn mirrored(mesh: Mesh) -> Shape {
    Shape::Mesh { mesh, is_mirrored: true, uncapped: None }
}

fn closed(corners: Vec<Vector>) -> Shape {
    Shape::Outline { corners, is_closed: true }
}

/// With `caps = false`, the axis whose two end faces get no markers.
fn uncapped(shape: &Table, axis: usize) -> Result<Option<usize>, CaseError> {
    Ok((shape.optional("caps", Entry::boolean)? == Some(false)).then_some(axis))
}

fn round(shape: &Table, context: &Context) -> Result<ParsedShape, CaseError> {
    let diameter = length(&shape.require("diameter")?)?;
    let area = if context.dims == 2 { diameter } else { PI * diameter * diameter / 4.0 };
    Ok(ParsedShape::new(Shape::Round { diameter }, Some(diameter), Some(area)))
}

fn ellipsoid(shape: &Table, &Context { dims, .. }: &Context) -> Result<ParsedShape, CaseError> {
    let size = size(shape, dims, length)?;
    let shape =
        if dims == 2 { closed(primitives::ellipse(size)) } else { mirrored(primitives::ellipsoid(size)) };
    Ok(ParsedShape::unscaled(shape))
}

fn cuboid(shape: &Table, &Context { dims, .. }: &Context) -> Result<ParsedShape, CaseError> {
    let size = size(shape, dims, length)?;
    let shape =
        if dims == 2 { closed(primitives::rectangle(size)) } else { mirrored(primitives::cuboid(size)) };
    Ok(ParsedShape::unscaled(shape))
}

fn plate(shape: &Table, &Context { dims, .. }: &Context) -> Result<ParsedShape, CaseError> {
    let size = size(shape, dims, |entry| if entry.number()? == 0.0 { Ok(0.0) } else { length(entry) })?;
    let (flat, lengths): (Vec<_>, Vec<_>) = (0..dims).partition(|&a| size[a] == 0.0);
    let &[normal] = &flat[..] else {
        let complaint = "needs a `size` that is 0 along one axis, its normal; a \"box\" has a thickness";
        return Err(shape.entry().conflict(&[], complaint));
    };
    let shape = match dims {
        2 => Shape::Outline {
            corners: [-0.5, 0.5].map(|end| if normal == 0 { end * size } else { -end * size }).into(),
            is_closed: false,
        },
        _ => mirrored(primitives::plate(size, normal)),
    };
    Ok(ParsedShape::new(shape, Some(size[lengths[0]]), Some(lengths.iter().map(|&a| size[a]).product())))
}

fn cylinder(shape: &Table, _: &Context) -> Result<ParsedShape, CaseError> {
    let (diameter, length) = (length(&shape.require("diameter")?)?, length(&shape.require("length")?)?);
    let axis = shape.optional("axis", |entry| entry.choice(&[0, 1, 2].map(|a| (AXES[a], a))))?.unwrap_or(2);
    let mesh = primitives::cylinder(diameter, length, axis);
    let cylinder = Shape::Mesh { mesh, is_mirrored: true, uncapped: uncapped(shape, axis)? };
    Ok(ParsedShape::new(cylinder, Some(diameter), None))
}

/// In 3-D the section is extruded along z.
fn wing(shape: &Table, section: Vec<Vector>, dims: usize) -> Result<ParsedShape, CaseError> {
    let [low, high] = bounds(section.iter().copied());
    let chord = high.x - low.x;
    if dims == 2 {
        return Ok(ParsedShape::new(closed(section), Some(chord), Some(chord)));
    }
    let span = length(&shape.require("span")?)?;
    let mesh = primitives::prism(&section, span);
    let wing = Shape::Mesh { mesh, is_mirrored: false, uncapped: uncapped(shape, 2)? };
    Ok(ParsedShape::new(wing, Some(chord), Some(chord * span)))
}

fn naca(shape: &Table, &Context { dims, .. }: &Context) -> Result<ParsedShape, CaseError> {
    let entry = shape.require("digits")?;
    let as_number = |_| entry.count(0, 9999).map(|digits| format!("{digits:04}"));
    let text = entry.text().map(String::from).or_else(as_number)?;
    let digits =
        <[u8; 4]>::try_from(text.as_bytes()).ok().filter(|digits| digits.iter().all(u8::is_ascii_digit));
    let digits = match digits.map(|digits| digits.map(|digit| digit - b'0')) {
        None => Err("must be four digits, such as \"2412\"; other sections can come from a \"file\""),
        Some([_, _, 0, 0]) => Err("has no thickness; use a \"plate\""),
        Some([1..=9, 0, _, _]) => Err("has a camber, but a second digit of 0 gives it no place"),
        Some(digits) => Ok(digits),
    };
    let digits = digits.map_err(|fault| entry.error(format!("= \"{}\" {fault}", excerpt(&text))))?;
    let chord = shape.optional("chord", length)?.unwrap_or(1.0);
    let mut made = wing(shape, primitives::naca(digits).iter().map(|corner| chord * corner).collect(), dims)?;
    // Camber puts the nose slightly ahead of x = 0, so the extent along x exceeds the chord.
    made.reference.area =
        made.reference.area.zip(made.reference.length).map(|(area, length)| area * chord / length);
    made.reference.length = Some(chord);
    Ok(made)
}

fn given_markers(shape: &Table, context: &Context) -> Result<ParsedShape, CaseError> {
    let volume = shape.optional("volume", Entry::non_negative)?.unwrap_or(0.0);
    let (text, file) =
        context.inputs.read(&shape.require("path")?, |path| text::read(path, table::MAX_MEBIBYTES))?;
    Ok(ParsedShape::unscaled(Shape::Markers { markers: markers::parse(&text, context.dims, &file)?, volume }))
}

fn file(shape: &Table, context: &Context) -> Result<ParsedShape, CaseError> {
    let (entry, scale) = (shape.require("path")?, shape.optional("scale", length)?.unwrap_or(1.0));
    let loaded_file = load(&entry, scale, context)?;
    if let (Geometry::Mesh(_), Some(key)) = (&loaded_file.0, shape.get("span").or(shape.get("caps"))) {
        return Err(key.error("is for an airfoil or an outline, not for a mesh"));
    }
    loaded(shape, loaded_file, context.dims)
}

fn files(shape: &Table, context: &Context) -> Result<ParsedShape, CaseError> {
    let (sequence, largest) = sequence::read(shape, context)?;
    Ok(ParsedShape { sequence: Some(sequence), ..loaded(shape, largest, context.dims)? })
}

fn loaded(
    shape: &Table,
    (geometry, file): (Geometry, Origin),
    dims: usize,
) -> Result<ParsedShape, CaseError> {
    let made = match geometry {
        Geometry::Mesh(facets) => ParsedShape::unscaled(Shape::Mesh {
            mesh: Mesh::new(&facets),
            is_mirrored: false,
            uncapped: None,
        }),
        Geometry::Airfoil(section) => wing(shape, section, dims)?,
        // An outline has no chord, so its coefficients are based on its frontal area.
        Geometry::Outline(section) => {
            ParsedShape { reference: Reference::default(), ..wing(shape, section, dims)? }
        }
    };
    if made.shape.area(dims) == 0.0 {
        return Err(file.error("has no triangle with an area"));
    }
    Ok(ParsedShape {
        file: Some(file.to_string()),
        is_meant_open: shape.optional("open", Entry::boolean)? == Some(true),
        ..made
    })
}
