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

#[test]
fn a_remark_may_start_with_a_number_but_a_damaged_point_is_no_remark() {
    let selig = "NACA 0012\n1.0 0.01\n0.5 0.1\n0 0\n0.5 -0.05\n0.99 -0.011\n1.0 -0.01\n";
    for remark in [
        "12 March 2004: trailing edge closed",
        "1 point was moved",
        "2004",
        "2004 03 12",
        "Notes\n1 of 2",
        "0.12 thickness",
        "0,12 t/c",
        "0.12 [thickness]",
        "1 of 2",
        "1 metre",
        "0.3 m chord",
    ] {
        assert_eq!(airfoil::parse(&format!("{selig}{remark}\n")), airfoil::parse(selig), "{remark}");
        assert_fault(
            airfoil::parse(&selig.replace("0.99", &format!("{remark}\n0.99"))),
            Some(6),
            "two finite",
        );
    }
    for damaged in [
        "1.0",
        "1.0 -0.0l",
        "l.0 -0.01",
        "1.0 - 0.01",
        "1.0 nan",
        "1.0 NA",
        "1.0 #WERT!",
        "1.0 O.Ol",
        "1.0 missing",
        "nan 0",
        "#N/A -0.01",
        "n/a -0.01",
        "1.0 -0.01 3",
        "1.0 -0.01 end",
    ] {
        assert_fault(airfoil::parse(&selig.replace("1.0 -0.01", damaged)), Some(7), "two finite");
        assert_fault(airfoil::parse(&selig.replace("0.5 -0.05", damaged)), Some(5), "two finite");
    }
}

#[test]
fn a_third_column_is_named_as_the_cause() {
    let rows = ["1 0", "0.5 0.1", "0 0", "0.5 -0.05", "0.9 -0.01", "1 0"];
    for parse in [airfoil::parse, outline::parse] {
        for (separator, label) in
            [(" ", "upper"), (",", "TE"), (",", "trailing edge"), ("\t", "on the skin"), (" ", "3")]
        {
            let file = |is_labelled: &dyn Fn(usize) -> bool| {
                let line = |n: usize| {
                    let third = if is_labelled(n) { format!("{separator}{label}") } else { String::new() };
                    format!("{}{third}\n", rows[n].replace(' ', separator))
                };
                format!("63 412 wing\n{}", String::from_iter((0..rows.len()).map(line)))
            };
            let cause = format!("a third column follows: remove `{label}`");
            assert!(parse(&file(&|_| false)).is_ok());
            assert_fault(parse(&file(&|_| true)), Some(2), &cause);
            for row in 0..rows.len() {
                assert_fault(parse(&file(&|n| n == row)), Some(row + 2), &cause);
            }
        }
    }
}

#[test]
fn an_outline_may_start_anywhere_and_run_either_way() {
    let area = |text: &str| outline::parse(text).map(|corners| polygon_element(&corners).z);
    let square = ["2 2", "-2 2", "-2 -2", "2 -2"];
    let channel = ["0 0", "3 0", "3 2", "2 2", "2 1", "1 1", "1 2", "0 2"];
    for (mut lines, expected) in [(square.to_vec(), 16.0), (channel.to_vec(), 5.0)] {
        for turn in 0..2 * lines.len() {
            lines.rotate_left(1);
            if turn == lines.len() {
                lines.reverse();
            }
            let (open, count) = (lines.join("\n"), lines.len());
            let closed = format!("{open}\n{}", lines[0]);
            for text in [
                format!("{count}\n{open}"),
                format!("{count}\n{closed}"),
                format!("{}\n{closed}", count + 1),
                open,
                closed,
            ] {
                assert_eq!(area(&text), Ok(expected), "{text}");
            }
        }
    }
    let circle: Vec<_> = (0..60)
        .map(|n| (1.0 + f64::from(6 * n).to_radians()).sin_cos())
        .map(|(y, x)| format!("{x}\t{y}\n"))
        .collect();
    assert!((area(&circle.concat()).unwrap() - 30.0 * 6.0_f64.to_radians().sin()).abs() < 1e-14);
    assert_eq!(area("A\n3 3\n0 0\n.5 .25\n1 0\n0 0\n.5 -.25\n1 0\n"), Ok(0.25));
    assert_fault(area(&format!("60\n{}", circle[..59].concat())), Some(60), "declares 60 points, but has 59");
    assert_fault(area(&circle[..50].concat()), Some(50), "before it is back");
    assert_fault(area(&format!("63 412\n{}", circle.concat())), None, "is a title");
    assert_fault(area("0 0\n2 2\n2 0\n0 1\n"), None, "meets itself");
    assert_fault(area("0 0\n1 0\n0 1\n0 0\n-1 0\n0 -1\n"), None, "meets itself");
    assert_fault(area("0 0\n1 1\n2 2\n"), None, "encloses no area");
    assert_fault(area("1 1\n1 1\n1 1\n"), None, "encloses no area");
    assert_fault(area("ISO-10303-21;\nHEADER;\n"), None, ".stl and .obj");
}

#[test]
fn a_spreadsheet_s_list_of_points_is_read_right_or_refused() {
    let points = "1.0,0.01\n0.5,0.1\n0,0\n0.2,-0.04\n0.5,-0.05\n1.0,-0.01\n";
    let swapped: String =
        points.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n").collect();
    for parse in [airfoil::parse, outline::parse] {
        let bracketed = points.replace(",0.01", ",(0.01)").replace("-0.01", "(-0.01)");
        for text in
            [format!("Y,X\n{swapped}"), format!("Mark 2.5\n{points}"), format!("1.0 ......\n{bracketed}")]
        {
            assert_eq!(parse(&text).unwrap(), parse(points).unwrap(), "{text}");
        }
        assert_fault(parse("1,0\n.5,.1\n0,0\n.2,(.04)\n.5,(.05)\n.9,(.01)\n1,0\n"), Some(6), "in brackets");
        for first in ["nan,0.0", ",0.0", "1.0,#N/A", "#DIV/0!,0.0", "about 1.0,0.0"] {
            assert_fault(parse(&format!("x,y\n{first}\n{points}")), Some(2), "two finite numbers");
        }
    }
}
