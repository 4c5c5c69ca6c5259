use std::fs;

use super::*;

#[test]
fn marker_paths_are_relative_to_the_case_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rod.v2.toml");
    let text = CAVITY.replace("\"circle\", diameter", "\"markers\", path = \"rod.csv\", volume");
    fs::write(&path, format!("\u{feff}{}", text.replace('\n', "\r\n"))).unwrap();
    assert_refused(load(&path), &format!("{}, line 16", path.display()), "rod.csv, which cannot be read");

    fs::write(folder.path().join("rod.csv"), b"Ma\xdfe\r\nx;y;area\r\n1;2;0,25\r\n").unwrap();
    let case = load(&path).unwrap();
    assert_eq!((case.name.as_str(), &case.text), ("rod.v2", &text));
    let shape = Shape::Markers {
        markers: vec![Marker { point: Vector::new(1.0, 2.0, 0.0), normal: Vector::zeros(), area: 0.25 }],
        volume: 0.5,
    };
    assert_eq!(case.bodies[0].form.shape, shape);
}

#[test]
fn an_unknown_code_page_is_refused_in_values_only() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let load_with = |old: &str, new: &[u8]| {
        let (before, after) = CAVITY.split_once(old).unwrap();
        fs::write(&file, [before.as_bytes(), new, after.as_bytes()].concat()).unwrap();
        load(&file)
    };
    let cyrillic = b"\xd8\xe0\xf0";
    assert_eq!(load_with("Rod", b"Gr\xf6\xdfe").unwrap().bodies[0].name, "Größe 1.é");
    assert_eq!(load_with("cavity", cyrillic).unwrap().bodies[0].name, "Rod 1.é");
    let place = format!("{}, line 15", file.path().display());
    assert_refused(load_with("Rod", cyrillic), &place, "unknown encoding");
}

#[test]
fn a_missing_case_suggests_one_from_the_gallery() {
    assert_refused(load("taylor_green"), "taylor_green", "the nearest case is `taylor-green`");
}

#[test]
fn every_gallery_file_is_listed_and_valid() {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("gallery")).unwrap();
    let cases = files.filter(|file| file.as_ref().unwrap().path().extension() == Some("toml".as_ref()));
    assert_eq!(cases.count(), GALLERY.list().len());
    for (name, summary) in GALLERY.list() {
        let source = Source::load(name.as_ref(), &[], GALLERY).unwrap();
        let case = match source.has("equation") {
            true => halocline_equations::case::read(&source, &Schemes::stock().for_equations())
                .unwrap()
                .with_settings(()),
            false => load(name).unwrap().with_settings(()),
        };
        assert_eq!(case.name, name);
        assert!(case.text.starts_with(&format!("# {summary}\n")), "{name}");
    }
}

#[test]
fn the_verification_spheres_have_25_cells_a_diameter() {
    let inflow = vec![Side::Inflow { velocity: constants([1.0, 0.0, 0.0]) }, Side::Outflow];
    for (name, sides) in [("sphere-inflow", inflow), ("sphere-periodic", vec![])] {
        for (suffix, dt, amplitude) in [("", 0.01, 0.0), ("-moving", 0.005, 1.0)] {
            let case = load(format!("{name}{suffix}")).unwrap();
            assert!(case.domain.grids()[0].axes().iter().all(|axis| (axis.spacing() - 0.04).abs() < 1e-15));
            assert_eq!(case.sides, sides);
            assert_eq!(case.time, Time { stop: Stop::End(140.0), step: Step::Fixed(dt), max_dt: None });
            assert_eq!(case.bodies[0].form.shape, Shape::Round { diameter: 1.0 });
            assert_eq!(case.bodies[0].motion.pose(1.25).position.y, amplitude);
        }
    }
}

#[test]
fn the_habits_of_locales_and_word_processors_are_named() {
    for (old, new, line, hint) in [
        ("0.02", "0,02", 12, "write decimals with a point"),
        ("diameter = 0.5", "diameter = 0,5", 16, "write decimals with a point"),
        ("[\"sin(t)\", 0]", "[0,5, 0,5]", 8, "write decimals with a point"),
        ("[\"sin(t)\", 0]", "[1; 0]", 8, "separate entries by commas"),
        ("\"periodic\"", "“periodic”", 6, "straight quotes"),
        ("min = -1", "min = −1", 4, "write a minus as `-`"),
        ("dt = ", "dt\u{a0}= ", 12, "not a plain one"),
        ("Rod 1.é", r"C:\users", 15, "write a path with `/`"),
        ("\"1/200\"", "1/200", 10, "put an expression in quotes"),
        ("# A cavity.", "A cavity", 1, "start a title or a remark with `#`"),
        ("[fluid]", "[Fluid]", 9, "`fluid`, and letter case counts"),
    ] {
        assert_refused(parse(&CAVITY.replace(old, new), &[]), &format!("cavity, line {line}"), hint);
    }
}
