use super::*;

fn parse(text: &str, dims: usize) -> Result<Vec<([f64; 3], f64)>, CaseError> {
    let markers = halocline_bodies::case::markers::parse(text, dims, &Origin::file("m.csv"))?;
    Ok(markers.iter().map(|marker| (marker.point.into(), marker.area)).collect())
}

#[test]
fn every_layout_gives_the_same_markers() {
    for text in [
        "x,y,z,area\n1.125,-2,3,0.5\n4,5,6,0.025\n",
        "Area, Z ,id,Y,X\n.5,3,\"a,\nb\",-2,1.125\n2.5E-2,6,,5,+4",
        "sep=;\nx;y;z;area\n1,125;−2;3;0,5\n4;5;6;0,025\n",
        "x\ty\tz\tarea\n1,125\t-2\t3\t0,5\n4\t5\t6\t2,5e-2\n",
        "\"Ball, fine\",,,,\n\n,x,y,z,area,\n\n0,1.125,-2,3,0.5,\n,,,,\n  \n1,4,5,6,0.025\n\n",
        "# x,y,z,area\n\"1,125\",-2,3,\"0,5\"\n4,5,6,\"0,025\"\n",
        "\"x\", \"y\", \"z\", \"area\"\n\"1.125\", \"-2\", 3, 0.5\n4, 5, 6, 0.025\n",
    ] {
        assert_eq!(parse(text, 3), Ok(vec![([1.125, -2.0, 3.0], 0.5), ([4.0, 5.0, 6.0], 0.025)]), "{text}");
    }
    assert_eq!(parse("y,x,area\n1.125,2,3", 2), Ok(vec![([2.0, 1.125, 0.0], 3.0)]));
}

#[test]
fn bad_and_ambiguous_files_name_the_line() {
    for (text, line, cause) in [
        ("x,y,area\n", 1, "no rows"),
        ("Title\nx,y,size\n1,2,3", 2, "has no column `area`"),
        ("x,y,z,area\n1,2,3,4", 1, "has a column `z`; a 2-D case needs x,y,area"),
        ("x,y,X,area\n1,2,3,4", 1, "repeats the column `x`"),
        ("\nx,y,area\n\n1,2,3\n\n\n1,#N/A,3", 7, "y = \"#N/A\" is not a finite number"),
        ("x,y,area\n1,nan,3", 2, "not a finite number"),
        ("x,y,area\n1,,3", 2, "y = \"\""),
        ("x,y,area\n1,2,0", 2, "must be positive"),
        ("x,y,area,id\n1,2,3", 2, "the header has 4 columns, but this row has 3"),
        ("x,y,area\n1,5,2,3", 2, "semicolons"),
        ("x;y;area\n1;2;0,5\n1.234;2;3", 3, "another decimal mark"),
        ("x;y;area\n1.234,5;2;3", 2, "not a finite number"),
        ("x\ty\tarea\n1\t2\t3\n1,234\t2\t3", 3, "decimals or thousands"),
        ("x;y;area\n1.234;2;3", 2, "decimals or thousands"),
    ] {
        assert_refused(parse(text, 2), &format!("m.csv, line {line}"), cause);
    }
    assert_refused(parse("x,y,area\n1,2,3", 3), "m.csv, line 1", "has no column `z`");
    assert_refused(parse("1,2,3,4\n", 3), "m.csv", "no header");
}
