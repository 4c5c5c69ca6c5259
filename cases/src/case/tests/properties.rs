//! Seeded properties of every reader of input: what is written in any way reads back, and damage gives an error
//! or a sound result.

use std::fmt::Write;

use fastrand::Rng;
use halocline_bodies::geometry::formats::{airfoil, obj, stl};
use halocline_bodies::geometry::primitives::naca;
use halocline_driver::expression::Variables;
use halocline_driver::input::table::{self, Columns};

use super::*;

/// A failure names its seed.
fn for_seeds(count: u64, property: impl Fn(&mut Rng) + std::panic::RefUnwindSafe) {
    for seed in 0..count {
        assert!(std::panic::catch_unwind(|| property(&mut Rng::with_seed(seed))).is_ok(), "seed {seed}");
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn number(rng: &mut Rng) -> f64 {
    (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-6..6))
}

/// A few bytes changed, dropped, repeated or put in, or the end cut off.
fn damage(rng: &mut Rng, whole: &[u8]) -> Vec<u8> {
    let words =
        ["nan", "1e999", "-", "0", "99999999999999999999", "\n", "\"", ",", ";", "[", "=", ".", "é", "\0"];
    let mut bytes = whole.to_vec();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..12));
        match rng.usize(..9) {
            0 => bytes.truncate(start),
            1..3 => drop(bytes.drain(start..end)),
            3..5 => drop(bytes.splice(start..start, bytes[start..end].to_vec())),
            5..7 => drop(bytes.splice(start..end.min(start + 1), [rng.u8(..)])),
            _ => drop(bytes.splice(start..start, pick(rng, &words).bytes())),
        }
    }
    bytes
}

fn damaged_text(rng: &mut Rng, text: &str) -> String {
    String::from_utf8_lossy(&damage(rng, text.as_bytes())).into_owned()
}

/// The text as some editor would save it.
fn save(rng: &mut Rng, text: &str) -> Vec<u8> {
    let text = text.replace('\n', pick(rng, &["\n", "\r\n", "\r"]));
    let marked = format!("{}{text}", pick(rng, &["", "\u{feff}"]));
    match rng.usize(..4) {
        0 => marked.into(),
        1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
    }
}

#[test]
fn a_case_is_the_same_however_it_was_saved() {
    let clean = parse(CAVITY, &[]).unwrap();
    for_seeds(100, |rng| {
        let lines = CAVITY
            .lines()
            .map(|line| format!("{line}{}\n", pick(rng, &["", "  ", "\n", "\t# größe; 1,5 €"])));
        let text: String = lines.collect();
        let read = parse(&text::decode(&save(rng, &text)).unwrap(), &[]).unwrap();
        assert_eq!(Case { text: clean.text.clone(), ..read }, clean);
    });
}

#[test]
fn a_damaged_case_reads_as_itself_or_names_its_place() {
    let cases = ["cavity-2d", "l-duct", "rayleigh-benard", "cylinder-vibrating", "kovasznay"]
        .map(|name| GALLERY.text(name));
    for_seeds(3000, |rng| {
        let whole = pick(rng, &cases).unwrap();
        let Ok(text) = text::decode(&damage(rng, whole.as_bytes())) else { return };
        match parse(&text, &[]) {
            Ok(case) => assert_eq!(parse(&case.text, &[]), Ok(case)),
            Err(error) => assert!(error.place.starts_with("cavity") && !error.message.is_empty(), "{error}"),
        }
    });
}

#[test]
fn an_override_sets_its_key_and_a_damaged_one_is_named() {
    for_seeds(1000, |rng| {
        let value = number(rng).abs();
        let key = pick(
            rng,
            &["body.0.shape.diameter", "body.'Rod 1.é'.shape.diameter", " body . 0 .\"shape\".diameter "],
        );
        let setting = format!(
            "{key}={}",
            [format!("{value:?}"), format!(" '{value:e}' "), format!("2*{value}/2")][rng.usize(..3)]
        );
        assert_eq!(
            parse(CAVITY, &[&setting]).unwrap().bodies[0].form.shape,
            Shape::Round { diameter: value }
        );
        match parse(CAVITY, &[&damaged_text(rng, &setting)]) {
            Ok(case) => assert_eq!(parse(&case.text, &[]).unwrap().bodies, case.bodies),
            Err(error) => assert!(error.place.starts_with("--set "), "{error}"),
        }
    });
}

/// A random formula with as few brackets as it needs: its text, how tightly that binds, and its value at x = 3.
fn formula(rng: &mut Rng, depth: usize) -> (String, usize, f64) {
    let operand = |rng: &mut Rng, least: usize| {
        let (text, binding, value) = formula(rng, depth - 1);
        (if binding < least { format!("({text})") } else { text }, value)
    };
    type Operator = (&'static str, [usize; 3], fn(f64, f64) -> f64);
    let operators: [Operator; 4] = [
        ("+", [0, 0, 1], |a, b| a + b),
        ("-", [0, 0, 1], |a, b| a - b),
        ("*", [1, 1, 2], |a, b| a * b),
        ("/", [1, 1, 2], |a, b| a / b),
    ];
    match if depth == 0 { rng.usize(..2) } else { rng.usize(..9) } {
        0 => ("x".into(), 4, 3.0),
        1 => Some(number(rng).abs()).map(|value| (format!("{value:?}"), 4, value)).unwrap(),
        2 => Some(operand(rng, 2)).map(|(text, value)| (format!("-{text}"), 2, -value)).unwrap(),
        3 => Some(operand(rng, 0)).map(|(text, value)| (format!("sin({text})"), 4, value.sin())).unwrap(),
        4 => Some(operand(rng, 4)).map(|(text, value)| (format!("{text}^2"), 3, value * value)).unwrap(),
        _ => {
            let (symbol, [binding, left, right], apply) = pick(rng, &operators);
            let (left, right, space) = (operand(rng, left), operand(rng, right), pick(rng, &["", " ", "\t"]));
            (format!("{}{space}{symbol}{space}{}", left.0, right.0), binding, apply(left.1, right.1))
        }
    }
}

#[test]
fn a_formula_has_the_value_of_its_tree_and_a_fault_lies_within_it() {
    for_seeds(3000, |rng| {
        let (text, _, value) = formula(rng, 5);
        let read = Expression::parse(&text, Variables::Space).unwrap().value([3.0, 0.0, 0.0], 0.0);
        assert!(read == value || read.is_nan() && value.is_nan(), "{text} is {read}, not {value}");
        let text = damaged_text(rng, &text);
        if let Err(error) = Expression::parse(&text, Variables::Space) {
            assert!((1..=text.chars().count() + 1).contains(&error.column), "{text}: {error}");
        }
    });
}

fn read_table(text: &str) -> Result<Vec<[f64; 3]>, CaseError> {
    let (columns, mut rows) =
        (Columns { wanted: &["time", "x", "y"], refused: None, reader: "this" }, Vec::new());
    table::parse(text, &columns, &Origin::file("table"), |row| {
        rows.push([row[0], row[1], row[2]]);
        Ok(())
    })?;
    Ok(rows)
}

#[test]
fn a_table_is_the_same_in_any_layout() {
    for_seeds(1500, |rng| {
        let rows: Vec<[f64; 3]> = (0..rng.usize(1..8)).map(|_| [(); 3].map(|()| number(rng))).collect();
        let (delimiter, mark) =
            pick(rng, &[(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), ("|", ".")]);
        let (quote, mut order) =
            (if delimiter == mark { "\"" } else { pick(rng, &["", "\""]) }, [0, 1, 2, 3]);
        rng.shuffle(&mut order);
        let line = |cells: [String; 4]| order.map(|n| format!("{quote}{}{quote}", cells[n])).join(delimiter);
        let names =
            [["time", "Time [s]", "T"], ["x", "X", "x (µm)"], ["y", "Y", " y "], ["id", "Größe", "note"]];
        let mut text =
            pick(rng, &["", "\n\n", "Measured on 1.2.2020\n", "A title, and more;\n\n"]).to_string();
        writeln!(text, "{}", line(names.map(|names| pick(rng, &names).into()))).unwrap();
        for row in &rows {
            let [a, b, c] =
                row.map(|it| if rng.bool() { format!("{it}") } else { format!("{it:E}") }.replace('.', mark));
            writeln!(text, "{}{}", line([a, b, c, "n/a".into()]), pick(rng, &["", "", "\n", "\n  "]))
                .unwrap();
        }
        assert_eq!(read_table(&text::decode(&save(rng, &text)).unwrap()), Ok(rows), "{text}");
        match read_table(&damaged_text(rng, &text)) {
            Ok(rows) => assert!(!rows.is_empty() && rows.as_flattened().iter().all(|it| it.is_finite())),
            Err(error) => assert!(error.place.starts_with("table"), "{error}"),
        }
    });
}

#[test]
fn a_mesh_is_the_same_in_every_format() {
    for_seeds(1000, |rng| {
        let corner = |rng: &mut Rng| Vector::from_fn(|_, _| f64::from(number(rng) as f32));
        let facets: Vec<[Vector; 3]> = (0..rng.usize(1..5)).map(|_| [(); 3].map(|()| corner(rng))).collect();
        let (mut ascii, mut wavefront, mark) =
            ("solid a part\n".to_string(), String::new(), pick(rng, &[".", ","]));
        let mut binary = [&[b' '; 80][..], &(facets.len() as u32).to_le_bytes()].concat();
        for facet in &facets {
            let lines =
                |word| facet.map(|it| format!("{word} {:e} {}\t{:E}\n", it.x, it.y, it.z).replace('.', mark));
            write!(ascii, "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", lines("vertex").concat())
                .unwrap();
            writeln!(wavefront, "{}f -3 -2/1 -1//1", lines("v").concat()).unwrap();
            let numbers = facet.iter().flatten().flat_map(|&it| (it as f32).to_le_bytes());
            binary.extend([0; 12].into_iter().chain(numbers).chain([0; 2]));
        }
        let read_stl = |bytes: &[u8]| stl::parse(bytes, |bytes| text::decode(bytes).ok()).ok();
        let read_obj = |bytes: &[u8]| obj::parse(&text::decode(bytes).ok()?).ok();
        let files =
            [(binary, true), (save(rng, &(ascii + "endsolid\n")), true), (save(rng, &wavefront), false)];
        for (bytes, is_stl) in files {
            let read = |bytes: &[u8]| if is_stl { read_stl(bytes) } else { read_obj(bytes) };
            assert_eq!(read(&bytes).as_ref(), Some(&facets));
            let damaged = read(&damage(rng, &bytes)).unwrap_or_default();
            assert!(damaged.as_flattened().iter().flatten().all(|it| it.is_finite()));
        }
    });
}

#[test]
fn an_airfoil_is_the_same_in_any_layout() {
    for_seeds(300, |rng| {
        let digits = [rng.u8(1..7), rng.u8(2..7), rng.u8(1..3), rng.u8(..10)];
        let outline: Vec<Vector> = naca(digits).into_iter().step_by(pick(rng, &[4, 5, 10])).collect();
        let (between, mark) = pick(rng, &[(" ", "."), ("\t", ","), (",", "."), (";", ","), (", ", ".")]);
        let line =
            |it: &Vector| [it.x, it.y].map(|it| format!("{it:?}").replace('.', mark)).join(between) + "\n";
        let mut lines: Vec<String> = outline.iter().chain(&outline[..1]).map(line).collect();
        let selig = format!("NACA {digits:?}\n{}", lines.concat());
        let lower = lines[outline.len() / 2..].to_vec();
        lines.truncate(outline.len() / 2 + 1);
        lines.reverse();
        let lednicer =
            format!("A section\n{}. {}.\n\n{}\n{}", lines.len(), lower.len(), lines.concat(), lower.concat());
        for text in [selig, lednicer] {
            assert_eq!(airfoil::parse(&text::decode(&save(rng, &text)).unwrap()).as_ref(), Ok(&outline));
            if let Ok(points) = airfoil::parse(&damaged_text(rng, &text)) {
                assert!(points.len() >= 2 && points.iter().flatten().all(|it| it.is_finite()));
            }
        }
    });
}
