//! Loading a mesh, an airfoil or an outline.

use std::path::Path;

use halocline_driver::input::{CaseError, Entry, Origin, text};

use super::Context;
use crate::geometry::formats::{Fault, KNOWN, airfoil, obj, outline, stl};
use crate::geometry::{Facet, Vector, bounds};

/// The size limit of a geometry file, in MiB, packed or unpacked.
const MAX_MEBIBYTES: u64 = 512;
/// The approximate bytes of memory that reading a mesh takes per byte of its file. ASCII STL takes fewer.
const MESH_BYTES: usize = 10;
const TEXT_STL_BYTES: usize = 4;
/// Lengths beyond this, or below its inverse, would overflow in a moment of inertia.
pub const LARGEST: f64 = 1e40;

/// What a file holds, in the order of the file.
pub enum Geometry {
    Mesh(Vec<Facet>),
    Airfoil(Vec<Vector>),
    Outline(Vec<Vector>),
}

/// Loads the file that `entry` names, with its lengths times `scale`.
pub fn load(
    entry: &Entry,
    scale: f64,
    &Context { dims, inputs, .. }: &Context,
) -> Result<(Geometry, Origin), CaseError> {
    let name = entry.text()?.to_lowercase();
    let unpacked_name = name.strip_suffix(".gz");
    let extension =
        Path::new(unpacked_name.unwrap_or(&name)).extension().unwrap_or_default().to_string_lossy();
    let is_mesh = matches!(&extension[..], "stl" | "obj");
    if is_mesh && dims == 2 {
        return Err(
            entry.error("names a 3-D mesh; a 2-D case takes an airfoil or an outline, or \"markers\"")
        );
    }
    let (bytes, file) = match inputs.gallery.file(entry.text()?) {
        Some(bytes) => (bytes.into(), Origin::file(entry.text()?)),
        None if unpacked_name.is_some() => inputs.read(entry, |path| text::read_gzip(path, MAX_MEBIBYTES))?,
        None => inputs.read(entry, |path| text::read_bytes(path, MAX_MEBIBYTES))?,
    };
    let located = |Fault { line, cause }| line.map_or(file.clone(), |line| file.line(line)).error(cause);
    let text = || text::decode(&bytes).map_err(|cause| file.error(cause));
    let scaled = |points: &mut [Vector]| {
        points.iter_mut().for_each(|point| *point *= scale);
        within_range(points, &file)
    };
    let geometry = if is_mesh {
        let is_text_stl = extension == "stl" && bytes.iter().take(512).all(|&byte| byte != 0);
        inputs.ensure_fits(entry, bytes.len() * if is_text_stl { TEXT_STL_BYTES } else { MESH_BYTES })?;
        let facets = if extension == "stl" {
            stl::parse(&bytes, |bytes| text::decode(bytes).ok())
        } else {
            obj::parse(&text()?)
        };
        let mut facets = facets.map_err(located)?;
        scaled(facets.as_flattened_mut())?;
        Geometry::Mesh(facets)
    } else if matches!(&extension[..], "dat" | "txt" | "csv" | "") {
        let mut section = airfoil::parse(&text()?).map_err(located)?;
        scaled(&mut section)?;
        Geometry::Airfoil(section)
    } else {
        let text = text::decode(&bytes).map_err(|_| file.error(format!("is not text; {KNOWN}")))?;
        let mut section = outline::parse(&text).map_err(located)?;
        scaled(&mut section)?;
        Geometry::Outline(section)
    };
    Ok((geometry, file))
}

fn within_range(points: &[Vector], file: &Origin) -> Result<(), CaseError> {
    let [low, high] = bounds(points.iter().copied());
    match (high - low).max() {
        _ if points.is_empty() => Err(file.error("is empty: it holds no triangles")),
        size if (1.0 / LARGEST..=LARGEST).contains(&size) => Ok(()),
        size => Err(file.error(format!("is {size:e} across, which no body can be"))),
    }
}
