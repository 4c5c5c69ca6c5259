//! A folder of records: what is missing from it, left over in it, or damaged.

mod program;

use std::fs;

use program::Lab;
use serde_json::Value;

halocline_runtime::stencil! {
    #[self_adjoint]
    op smoothed(f) = (f[x - 1] + 2 * f + f[x + 1]) / 4;
    op bare(f) = f;
    #[dims(2)] kernel blur(f: Cells, next: &mut Cells) { next = smoothed(f); }
    #[dims(2)] kernel norm(f: Cells) -> (squares: Sum) { squares += f^2; }
}

fn recorded() -> Lab {
    let lab = Lab::new();
    lab.verify("--baseline b", 2, &["there is no folder b", "add --update"]);
    lab.verify(
        "--baseline b --update",
        0,
        &["wrote b/blur.toml", "wrote b/smoothed.operator.toml", "3 passed"],
    );
    lab
}

/// Users have committed such records, so these inputs and this format must stay as they are.
#[test]
fn a_record_of_format_1_is_read_and_written_the_same() {
    let lab = Lab::new();
    lab.verify("--baseline b --arch none --update blur", 0, &[]);
    assert_eq!(lab.read("b/blur.toml"), include_str!("format-1/blur.toml"));
    lab.verify("--baseline b --update blur", 0, &["ok   blur"]);
}

#[test]
fn a_missing_record_fails_and_takes_the_architectures_of_the_others() {
    let lab = recorded();
    lab.verify("--baseline b --arch sm_90", 1, &["the record lacks 2 of the variants, such as sm_90"]);
    lab.verify("--baseline b --arch sm_90,sm_10 --update", 2, &["sm_10"]);
    lab.verify("--baseline b --arch sm_90,sm_70 --update", 0, &[]);
    let whole = lab.read("b/norm.toml");
    fs::remove_file(lab.path("b/norm.toml")).unwrap();
    lab.verify("--baseline b", 1, &["ok   blur", "FAIL norm\n  record: there is no b/norm.toml"]);
    lab.verify("--baseline b --update norm", 0, &[]);
    assert_eq!(lab.read("b/norm.toml"), whole);
    lab.edit("b/norm.toml", "registers = ", "registers = 0, spill_bytes = 0, shared_bytes = 0 }, #");
    lab.edit("b/norm.toml", "\nregisters = 0, spill_bytes = 0, shared_bytes = 0 }, #", "\nregisters = ");
    lab.edit("b/norm.toml", "{ arch = \"sm_70\"", "{ arch = \"sm_75\"");
    lab.verify("--baseline b", 1, &["registers rose from 0 to", "(sm_90, 2-D", "such as sm_70"]);
}

#[test]
fn an_update_removes_only_the_records_of_what_is_gone() {
    let lab = recorded();
    let renamed = |file: &str, old: &str, new: &str| {
        lab.read(file).replace(&format!("\"{old}\""), &format!("\"{new}\""))
    };
    let others = [
        ("notes.toml", "name = 1".into()),
        ("broken.toml", "[".into()),
        ("copy.toml", lab.read("b/blur.toml")),
    ];
    let records = [
        ("gone.toml", renamed("b/blur.toml", "blur", "gone")),
        ("bare.operator.toml", renamed("b/smoothed.operator.toml", "smoothed", "bare")),
    ];
    others.iter().chain(&records).for_each(|(file, text)| fs::write(lab.path("b").join(file), text).unwrap());
    lab.verify("--baseline b blur", 0, &[]);
    lab.verify(
        "--baseline b",
        1,
        &["`gone` has a record, but is no longer", "`self_adjoint` is no longer declared"],
    );
    lab.edit("b/gone.toml", "crate = \"records\"", "crate = \"other\"");
    lab.verify("--baseline b --update", 2, &["b/gone.toml is a record of the crate `other`"]);
    lab.edit("b/gone.toml", "crate = \"other\"", "crate = \"records\"");
    lab.verify("--baseline b --update", 0, &["removed b/gone.toml", "removed b/bare.operator.toml"]);
    assert_eq!(fs::read_dir(lab.path("b")).unwrap().count(), 6);
    others.iter().for_each(|(file, text)| assert_eq!(&lab.read(&format!("b/{file}")), text));
}

#[test]
fn a_bad_record_is_refused_before_anything_is_written() {
    let lab = recorded();
    let good = lab.read("b/norm.toml");
    fs::remove_file(lab.path("b/blur.toml")).unwrap();
    for (text, cause) in [
        (good.replace("format = 1", "format = 2\nnew = 1"), "format 2, from a later version"),
        (good.replace("format = 1", "<<<<<<< HEAD"), "b/norm.toml, line 2: the record is damaged"),
        (good.replace("\nhalo", "\nhallo"), "unknown field `hallo`"),
        (good.replace("\"10%\"", "0.1"), "such as \"10%\""),
        (good.replace("1e-12", "nan"), "must be finite"),
        (good.replace("round_off = ", "round_off = -"), "out of range"),
        (good.replace("0+", "0?"), "`0?` names no inputs"),
        ("[domain]\n".into(), "this is not a record"),
    ] {
        fs::write(lab.path("b/norm.toml"), &text).unwrap();
        lab.verify("--baseline b", 2, &[cause]);
        lab.verify("--baseline b --update", 2, &[cause]);
        assert!(lab.read("b/norm.toml") == text && !lab.path("b/blur.toml").exists());
    }
    for part in ["\nsignature = ", "\nresults = [", "\nwork = [", "\ngpu = ["] {
        fs::write(lab.path("b/norm.toml"), &good[..good.find(part).unwrap()]).unwrap();
        lab.verify("--baseline b norm", 1, &["FAIL norm"]);
    }
    fs::write(lab.path("b/norm.toml"), format!("\u{feff}{}", good.replace('\n', "\r\n"))).unwrap();
    lab.verify("--baseline b --update norm", 0, &["ok   norm"]);
}

#[test]
fn a_cost_that_cannot_be_found_fails_and_is_not_accepted() {
    let lab = recorded();
    lab.edit("b/blur.toml", "[\"sm_80\"]", "[\"sm_10\"]");
    lab.verify("--baseline b --update", 1, &["FAIL blur\n  cost: cannot be found for sm_10"]);
}

#[test]
fn plain_verify_gives_json() {
    let json: Value = serde_json::from_str(&Lab::new().verify("--backend cuda-sim --json", 0, &[])).unwrap();
    assert_eq!((&json["passed"], &json["failed"]), (&3.into(), &0.into()));
    let checks = json["checks"].as_array().unwrap().iter();
    let kinds = Vec::from_iter(checks.map(|it| ["name", "kind"].map(|key| it[key].as_str().unwrap())));
    assert_eq!(kinds, [["blur", "reference"], ["norm", "reference"], ["smoothed", "properties"]]);
}

#[test]
#[ignore = "the next test starts it"]
fn one_line() {
    halocline_workbench::verify::assert_baseline("b");
}

#[test]
fn the_one_line_test_fails_until_it_is_updated() {
    let lab = recorded();
    assert!(lab.command("one_line").output().unwrap().status.success());
    lab.edit("b/blur.toml", "{ grid = \"2-D\", halo = 1", "{ grid = \"2-D\", halo = 0");
    let done = lab.command("one_line").output().unwrap();
    let said = String::from_utf8_lossy(&done.stderr);
    assert!(!done.status.success() && said.contains("halo rose") && said.contains("BASELINES=1"), "{said}");
    assert!(
        lab.command("one_line").env("HALOCLINE_UPDATE_BASELINES", "1").output().unwrap().status.success()
    );
    lab.verify("--baseline b", 0, &[]);
}
