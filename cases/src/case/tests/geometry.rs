use std::fs;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use halocline_bodies::geometry::primitives::cuboid;

use super::*;

const BOX: &str = r#"
[domain]
x = { min = -4, max = 4, cells = 8 }
y = { min = -4, max = 4, cells = 8 }
z = { min = -4, max = 4, cells = 8 }
[boundary]
x = "periodic"
y = "periodic"
z = "periodic"
[fluid]
viscosity = 1
[time]
dt = 0.02
steps = 1
[[body]]
name = "part"
"#;
const SQUARE: &str = "4\n0 0\n0 2\n3 2\n3 0\n";

/// The case with its body's shape from a file that holds `bytes`.
fn with_file(case: &str, name: &str, bytes: &[u8], more: &[&str]) -> Result<Case, CaseError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    let case = case.split("shape =").next().unwrap();
    parse(
        &format!("{case}shape = {{ type = 'file', path = '{}' }}\n{}", path.display(), more.join("\n")),
        &[],
    )
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A cube of edge 2 around a cavity of edge 1, with each triangle written by `facet`.
fn hollow_cube(facet: fn([String; 3]) -> String) -> String {
    let cube = cuboid(Vector::repeat(1.0));
    let scaled = |scale: f64| cube.facets().map(move |corners| corners.map(|it| scale * it));
    scaled(2.0)
        .chain(scaled(-1.0))
        .map(|corners| facet(corners.map(|it| format!("{} {} {}", it.x, it.y, it.z))))
        .collect()
}

fn obj() -> String {
    hollow_cube(|[a, b, c]| format!("v {a}\nv {b}\nv {c}\nf -3 -2 -1\n"))
}

#[test]
fn a_hollow_body_displaces_its_outer_volume_and_weighs_as_its_material() {
    let case = with_file(BOX, "a.obj", obj().as_bytes(), &["free = { density = 3 }"]).unwrap();
    assert!((case.bodies[0].form.solid.unwrap().amount - 8.0).abs() < 1e-12);
    assert!((case.bodies[0].free.as_ref().unwrap().mass - 21.0).abs() < 1e-12);
}

#[test]
fn a_packed_file_gives_the_same_shape() {
    let stl = hollow_cube(|[a, b, c]| format!("outer loop vertex {a} vertex {b} vertex {c} endloop\n"));
    for (case, name, text, volume) in [
        (BOX, "a.STL.GZ", format!("solid\n{stl}endsolid\n"), 8.0),
        (BOX, "a.obj.gz", obj(), 8.0),
        (CAVITY, "a.dat.gz", "A\n1 0\n.5 .25\n0 0\n.5 -.25\n1 0\n".into(), 0.25),
        (CAVITY, "a.body.gz", SQUARE.into(), 6.0),
    ] {
        let (first, second) = text.as_bytes().split_at(text.len() / 2);
        for archive in [gzip(text.as_bytes()), [gzip(first), gzip(second), vec![0; 20]].concat()] {
            let case = with_file(case, name, &archive, &[]).unwrap();
            assert!((case.bodies[0].form.solid.unwrap().amount - volume).abs() < 1e-12, "{name}");
        }
    }
}

#[test]
fn a_damaged_or_oversized_archive_is_refused_with_the_cause() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let unpack = |archive: &[u8]| {
        fs::write(&file, archive).unwrap();
        text::read_gzip(file.path(), 1)
    };
    let mut archive = gzip(SQUARE.as_bytes());
    for length in 2..archive.len() {
        assert!(unpack(&archive[..length]).unwrap_err().ends_with(&format!("cut off at byte {length}")));
    }
    let checksum = archive.len() - 8;
    archive[checksum] ^= 1;
    assert!(unpack(&archive).unwrap_err().starts_with("is a corrupt gzip archive"));
    assert!(unpack(SQUARE.as_bytes()).unwrap_err().starts_with("is not a gzip archive"));
    let full = gzip(&vec![b' '; 1 << 20]);
    assert_eq!(unpack(&full).unwrap().len(), 1 << 20);
    // Unpacking stops at the limit, before the bad checksum.
    assert_eq!(unpack(&[full, archive].concat()).unwrap_err(), "unpacks to more than the limit of 1 MiB");
}

#[test]
fn an_unknown_extension_is_an_outline_or_is_refused_with_the_formats() {
    let case = with_file(CAVITY, "a.body", SQUARE.as_bytes(), &[]).unwrap();
    assert_eq!(case.bodies[0].form.shape.frontal_area(&Vector::x()), Some(2.0));
    assert_eq!(case.bodies[0].reference.area, None);
    for bytes in [&b"ISO-10303-21;\nHEADER;\n"[..], b"PK\x03\x04\x14\0\x06\x01"] {
        assert!(with_file(CAVITY, "a.step", bytes, &[]).unwrap_err().message.contains(".stl and .obj"));
    }
}
