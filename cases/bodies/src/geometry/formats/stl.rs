//! STL, binary and ASCII.

// The stl_io crate does not fit: it drops every solid after the first, and its errors name no place.

use super::{Fault, number};
use crate::geometry::Vector;

const HEADER: usize = 84;
const RECORD: usize = 50;

/// `decode` turns bytes into text. Binary files may start with `solid` too, so the file's length decides the format.
pub fn parse(bytes: &[u8], decode: impl Fn(&[u8]) -> Option<String>) -> Result<Vec<[Vector; 3]>, Fault> {
    let count = bytes
        .get(HEADER - 4..)
        .and_then(|rest| rest.first_chunk())
        .map(|&count| u32::from_le_bytes(count) as usize);
    let unpadded = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    if count.is_none_or(|count| bytes.len() != HEADER + RECORD * count)
        && let Some(text) = decode(bytes).or_else(|| decode(unpadded).filter(|text| text.contains("vertex")))
    {
        return ascii(&text);
    }
    let Some(count) = count else {
        return Err(Fault::whole(format!(
            "is cut off at byte {}, within the header of a binary STL",
            bytes.len()
        )));
    };
    let (records, rest) = bytes[HEADER..].as_chunks::<RECORD>();
    if records.len() < count {
        let (length, triangle) = (bytes.len(), records.len() + 1);
        return Err(Fault::whole(format!("is cut off at byte {length}, in triangle {triangle} of {count}")));
    }
    // Some exporters pad the file, or never go back to write the count.
    let is_padding = |record: &[u8; RECORD]| record.iter().all(|&byte| byte == record[0]);
    if count > 0 && !records[count..].iter().all(is_padding) || count == 0 && !rest.is_empty() {
        return Err(Fault::whole(format!("declares {count} triangles, but has room for {}", records.len())));
    }
    let facet = |(record, index): (&[u8; RECORD], usize)| {
        let numbers = record[12..48].as_chunks().0;
        let facet =
            [0, 3, 6].map(|first| Vector::from_fn(|a, _| f32::from_le_bytes(numbers[first + a]).into()));
        let byte = HEADER + RECORD * index;
        let fault = || {
            Fault::whole(format!("triangle {}, at byte {byte}, has a corner that is not finite", index + 1))
        };
        facet.iter().flatten().all(|value| value.is_finite()).then_some(facet).ok_or_else(fault)
    };
    records.iter().zip(0..if count > 0 { count } else { records.len() }).map(facet).collect()
}

fn ascii(text: &str) -> Result<Vec<[Vector; 3]>, Fault> {
    let (mut facets, mut corners, mut is_open, mut last) = (Vec::new(), Vec::new(), false, 0);
    for (text, line) in text.lines().zip(1..) {
        let mut words = text.split_whitespace();
        while let Some(word) = words.next() {
            last = line;
            match word.to_ascii_lowercase().as_str() {
                "solid" | "endsolid" if !corners.is_empty() => {
                    return Err(Fault::at(line, "a facet has not ended"));
                }
                // The rest of the line is a name.
                keyword @ ("solid" | "endsolid") => {
                    is_open = keyword == "solid";
                    break;
                }
                _ if !is_open => return Err(Fault::at(line, "expected `solid`, as an ASCII STL starts")),
                "vertex" => match [(); 3].map(|()| words.next().and_then(number)) {
                    [Some(x), Some(y), Some(z)] => corners.push(Vector::new(x, y, z)),
                    _ => return Err(Fault::at(line, "a vertex needs three finite numbers")),
                },
                "endloop" => {
                    let fault = |_| Fault::at(line, format!("a facet has {} vertices, not 3", corners.len()));
                    facets.push(corners[..].try_into().map_err(fault)?);
                    corners.clear();
                }
                // Normals are often wrong or missing; the order of the corners gives the orientation.
                _ => {}
            }
        }
    }
    if is_open { Err(Fault::at(last, "the file is cut off here, before `endsolid`")) } else { Ok(facets) }
}
