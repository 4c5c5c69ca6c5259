use super::*;
use crate::geometry::primitives::{naca, polygon_element};
use crate::geometry::{Mesh, Vector};

const FACETS: [[[f32; 3]; 3]; 2] = [
    [[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [0.0, -2.0, 0.0]],
    [[0.0, 0.0, 1.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0]],
];
const ASCII: &str = "solid one\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1.5E+000 0 0\nvertex 0 -2 0\nendloop\nendfacet\n\
    endsolid one\nSOLID vertex\nFACET NORMAL nan nan nan OUTER LOOP VERTEX 0 0 1 VERTEX 1 0 1 VERTEX 0 1,0 1 ENDLOOP ENDFACET\nENDSOLID\n";

fn binary(header: &[u8], count: u32) -> Vec<u8> {
    let record = |facet: [[f32; 3]; 3]| {
        [
            &[0; 12],
            &facet.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>()[..],
            &[0; 2],
        ]
        .concat()
    };
    [header, &[b' '; 80][header.len()..], &count.to_le_bytes(), &record(FACETS[0]), &record(FACETS[1])]
        .concat()
}

fn read_stl(bytes: &[u8]) -> Result<Vec<[Vector; 3]>, Fault> {
    stl::parse(bytes, |bytes| String::from_utf8(bytes.into()).ok().filter(|text| !text.contains('\0')))
}

fn assert_fault<T: std::fmt::Debug>(result: Result<T, Fault>, line: Option<usize>, cause: &str) {
    let fault = result.unwrap_err();
    assert!(fault.line == line && fault.cause.contains(cause), "{fault:?}");
}

#[test]
fn every_kind_of_stl_gives_the_same_triangles() {
    let expected = FACETS.map(|facet| facet.map(|corner| Vector::from(corner.map(f64::from))));
    let padded = [binary(b"", 2), vec![0; 70]].concat();
    for bytes in [
        ASCII.into(),
        format!("{ASCII}\0").into(),
        binary(b"solid part\n", 2),
        binary(b"\xff\xfe", 2),
        binary(b"", 0),
        padded,
    ] {
        assert_eq!(read_stl(&bytes).unwrap(), expected);
    }
}

#[test]
fn a_damaged_stl_names_the_place() {
    let whole = binary(b"solid", 2);
    assert_fault(read_stl(&whole[..150]), None, "cut off at byte 150, in triangle 2 of 2");
    assert_fault(read_stl(&binary(b"", 1)), None, "declares 1 triangles, but has room for 2");
    let mut infinite = whole.clone();
    infinite[146..150].copy_from_slice(&f32::INFINITY.to_le_bytes());
    assert_fault(read_stl(&infinite), None, "triangle 2, at byte 134");
    assert_fault(read_stl(&ASCII.as_bytes()[..87]), Some(6), "cut off");
    assert_fault(read_stl(ASCII.replace("-2", "NaN").as_bytes()), Some(6), "three finite numbers");
    assert_fault(read_stl(ASCII.replace("vertex 0 0 0\n", "").as_bytes()), Some(6), "has 2 vertices");
    assert_fault(read_stl(b"<html>"), Some(1), "expected `solid`");
    assert!((1..whole.len()).all(|length| read_stl(&whole[..length]).is_err()));
}

const CORNER: &str =
    "mtllib gone.mtl\nv 0 2 0\nv 0 0 0\nv 2 0 0 # a remark\nv 2 1 0\nv 1 1 0\nv 1 2 0\nusemtl none\n";

#[test]
fn an_obj_face_may_be_concave_and_lack_its_textures() {
    for face in
        ["f 3 4 5 6 1 2", "f 3/9/9 4/9/9 5//9 \\\n -1 -6 -5", "o a\nf 1 2 3\nl 1 2\no b\nf 3 4 5\nf 5 6 1"]
    {
        let mesh = Mesh::new(&obj::parse(&format!("{CORNER}{face}\n")).unwrap());
        assert_eq!(mesh.facets().map(|facet| polygon_element(&facet).norm()).sum::<f64>(), 3.0, "{face}");
    }
}

#[test]
fn a_damaged_obj_names_the_line() {
    for (ending, cause) in [
        ("f 1 2 7", "not there"),
        ("f 1 2", "three vertices"),
        ("v 1 inf 0", "finite"),
        ("v 1 2", "finite"),
        ("f 1 2 x", "parse"),
    ] {
        assert_fault(obj::parse(&format!("{CORNER}f 1 2 3\n{ending}\nf 1 2 4\n")), Some(10), cause);
    }
}

#[test]
fn selig_and_lednicer_give_the_same_outline() {
    let selig = "NACA 0012\n1.0 0.01\n0.5 0.1\n0 0\n0.5 -0.05\n1.0 -0.01\n";
    let expected = airfoil::parse(selig).unwrap();
    assert!(expected.len() == 5 && polygon_element(&expected).z > 0.0);
    for text in [
        "A 12\n 3. 3.\n\n0 0\n.5 .1\n1 .01\n\n0 0\n.5 -.05\n1 -.01\nFrom a drawing\n",
        "63 412\n1.0 0.01\n0.5 0.1\n0 0\n0.5 -0.05\n1.0 -0.01\n",
        "x,y\n1,-0.01\n0.5,-0.05\n0,0\n0.5,0.1\n1,0.01\n",
        "1;0,01\n0,5;0,1\n0;0\n0,5;-0,05\n1;-0,01\n",
    ] {
        assert_eq!(airfoil::parse(text).unwrap(), expected, "{text}");
    }
    let closed: String =
        naca([2, 4, 1, 2]).iter().cycle().take(401).map(|it| format!("{} {}\n", it.x, it.y)).collect();
    assert_eq!(airfoil::parse(&closed).unwrap().len(), 400);
    assert_fault(airfoil::parse(&selig[..37]), Some(5), "before it is back");
    assert_fault(airfoil::parse(&selig.replace("-0.05", "nan")), Some(5), "two finite numbers");
    assert_fault(airfoil::parse(&selig.replace("0 0\n", "n/a 0\n")), Some(4), "two finite numbers");
    assert_fault(
        airfoil::parse("A\n3 3\n0 0\n.5 .1\n1 0\n0 0\n"),
        Some(6),
        "declares 3 and 3 points, but ends after 4",
    );
    assert_eq!(airfoil::parse(&format!("{selig}\nCamber line\n0 0\n1 0\n")).unwrap(), expected);
    assert_fault(
        airfoil::parse(&format!("{selig}\n1 -1\n0.3 -1.1\n1 -0.02\n")),
        None,
        "more than one outline",
    );
    assert_fault(airfoil::parse("just a title\n"), None, "holds no airfoil");
}
