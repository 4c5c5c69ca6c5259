//! Marker files: tables with the columns `x,y,z,area`.

use halocline_driver::input::table::{self, Columns};
use halocline_driver::input::{CaseError, Origin};

use crate::geometry::{Marker, Vector};

pub fn parse(text: &str, dims: usize, file: &Origin) -> Result<Vec<Marker>, CaseError> {
    let columns = match dims {
        2 => Columns { wanted: &["x", "y", "area"], refused: Some("z"), reader: "a 2-D case" },
        _ => Columns { wanted: &["x", "y", "z", "area"], refused: None, reader: "a 3-D case" },
    };
    let mut markers = Vec::new();
    table::parse(text, &columns, file, |row| {
        let (point, area) = (Vector::from_fn(|a, _| if a < dims { row[a] } else { 0.0 }), row[dims]);
        markers.push(Marker { point, normal: Vector::zeros(), area });
        if area > 0.0 { Ok(()) } else { Err(format!("the area must be positive, not {area:?}")) }
    })?;
    Ok(markers)
}
