//! Wavefront OBJ: its faces, of any number of corners. Materials, lines and points are ignored.

use tobj::{LoadError, LoadOptions, Model};

use super::{Fault, number};
use crate::geometry::Vector;
use crate::geometry::primitives::triangulate;

pub fn parse(text: &str) -> Result<Vec<[Vector; 3]>, Fault> {
    let lines = geometry(text)?;
    let models = load(&lines).map_err(|error| {
        // tobj gives no line number, so bisect for the shortest prefix of the file that fails in the same way.
        let counts: Vec<usize> = (1..=lines.len()).collect();
        let line = counts.partition_point(|&count| load(&lines[..count]).err() != Some(error)) + 1;
        match error {
            LoadError::FaceVertexOutOfBounds => Fault::at(line, "a face names a vertex that is not there"),
            _ => Fault::at(line, error.to_string()),
        }
    })?;
    let mut facets = Vec::new();
    for Model { mesh, .. } in &models {
        let vertex = |&index: &u32| Vector::from_row_slice(&mesh.positions[3 * index as usize..][..3]);
        let mut corners = mesh.indices.iter().map(vertex);
        // Without arities every face is a triangle.
        let triangles = if mesh.face_arities.is_empty() { mesh.indices.len() / 3 } else { 0 };
        for arity in mesh.face_arities.iter().copied().chain(std::iter::repeat_n(3, triangles)) {
            facets.extend(triangulate(&corners.by_ref().take(arity as usize).collect::<Vec<_>>()));
        }
    }
    Ok(facets)
}

fn load(lines: &[String]) -> Result<Vec<Model>, LoadError> {
    let loaded = tobj::load_obj_buf(&mut lines.join("\n").as_bytes(), &LoadOptions::default(), |_| {
        Ok(Default::default())
    });
    loaded.map(|(models, _)| models)
}

/// The vertices and faces on their own lines, and every other line blank. The parser would take `nan`
/// for a coordinate and a face that is cut short for a line, and fail on textures that we do not need.
fn geometry(text: &str) -> Result<Vec<String>, Fault> {
    let (mut lines, mut statement) = (Vec::new(), String::new());
    for (text, line) in text.lines().zip(1..) {
        let text = text.split('#').next().unwrap_or_default().trim_end();
        statement = statement + " " + text.trim_end_matches('\\');
        if text.ends_with('\\') {
            lines.push(String::new());
            continue;
        }
        let words: Vec<&str> = statement.split_whitespace().collect();
        lines.push(match &words[..] {
            ["v", rest @ ..] => match [0, 1, 2].map(|a| number(rest.get(a)?)) {
                [Some(x), Some(y), Some(z)] => format!("v {x:e} {y:e} {z:e}"),
                _ => return Err(Fault::at(line, "a vertex needs three finite numbers")),
            },
            ["f", corners @ ..] if corners.len() < 3 => {
                return Err(Fault::at(line, "a face needs three vertices"));
            }
            ["f", ..] => {
                words.iter().filter_map(|corner| corner.split('/').next()).collect::<Vec<_>>().join(" ")
            }
            _ => String::new(),
        });
        statement.clear();
    }
    Ok(lines)
}
