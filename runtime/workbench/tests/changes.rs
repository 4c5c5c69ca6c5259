//! Changes to a kernel, which a baseline must tell apart. Each module stands for one commit.

mod program;

use std::fs;

use program::Lab;
use serde_json::Value;

macro_rules! commits {
    ($($module:ident { $($declarations:tt)* })*) => {
        $(mod $module { halocline_runtime::stencil! { $($declarations)* } })*
    };
}

commits! {
    first {
        op d4(f) = sum(a, (f[a - 2] - 4 * f[a - 1] + 6 * f - 4 * f[a + 1] + f[a + 2]) / h[a]^4);
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) { next = w - dt^4 * k * d4(w); }
    }
    regrouped {
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(height: Cells, out: &mut Cells, k: Cells, dt: Real) {
            let bending = sum(a, (6 * height + (height[a + 2] + height[a - 2]) - 4 * (height[a + 1] + height[a - 1])) / h[a]^4);
            out = height - (k * bending) * dt^4;
        }
    }
    sign {
        use super::parts::d4;
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) { next = w + dt^4 * k * d4(w); }
    }
    tenth_digit {
        op d4(f) = sum(a, (1.000000001 * (f[a - 2] + f[a + 2]) - 4 * f[a - 1] + 6 * f - 4 * f[a + 1]) / h[a]^4);
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) { next = w - dt^4 * k * d4(w); }
    }
    divided {
        use super::parts::d4;
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) { next = w - dt^4 * d4(w) / (1 / k); }
    }
    wider {
        use super::parts::d4;
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) {
            next = w - dt^4 * k * d4(w) + 1e-30 * (w[x + 3] + w[x - 3]);
        }
    }
    special_case {
        use super::parts::d4;
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) {
            next = if k == 0 { 0 } else { w - dt^4 * k * d4(w) };
        }
    }
    undeclared {
        use super::parts::d4;
        #[dims(2)] pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) { next = w - dt^4 * k * d4(w); }
    }
    lopsided {
        use super::parts::d4;
        #[dims(2)] #[mirror_symmetric]
        pub kernel plate(w: Cells, next: &mut Cells, k: Cells, dt: Real) { next = w - dt^4 * k[y + 1] * d4(w); }
    }
    parts {
        pub op d4(f) = sum(a, (f[a - 2] - 4 * f[a - 1] + 6 * f - 4 * f[a + 1] + f[a + 2]) / h[a]^4);
        #[dims(2)] pub kernel plate(w: Cells, next: &mut Cells) { next = w; }

        /// Needs far more than the 32 registers that eight resident blocks leave it.
        #[dims(2)] pub kernel deviation(f: Cells, out: &mut Cells) {
            let mean = sum(i in -3..4, sum(j in -2..3, f[x + i, y + j])) / 35;
            out = sum(i in -3..4, sum(j in -2..3, abs(f[x + i, y + j] - mean)));
        }
    }
    before {
        use halocline_stencils::delta::hat2;
        #[dims(2)] pub kernel gather(f: Cells, at: Vectors, out: &mut Values) { out = interpolate<hat2>(f, at); }
        #[dims(2)] pub kernel scatter(f: &mut Cells, at: Vectors, q: Values) { f += spread<hat2>(q, at); }
        #[dims(2)] pub kernel listed(cells: CellList, f: Cells, out: &mut Values) { out = f[x + 1]; }
        #[dims(2)] pub kernel ghost(inner: View, outer: &mut View, g: Real) { outer = 2 * g - inner; }
        #[dims(2)] pub kernel masked(flag: Cells, f: &mut Cells) { f = if flag + flag[x + 1] + flag[y + 1] == 1 { 0 } else { f }; }
        #[dims(2)] pub kernel boil(t: &mut Cells) { t = if t > 373 { 373 } else { t }; }
        #[dims(2)] pub kernel broken(f: &mut Cells) { f = sqrt(-1 - f^2); }
        #[dims(2)] pub kernel speed(q: [Cells; 3], gamma: Real) -> (most: Max) {
            let sound = sqrt((gamma - 1) * (q[2] - q[1]^2 / q[0] / 2) / q[0]);
            most max= sound + if q[1] > 0 { q[1] } else { -q[1] };
        }
    }
    after {
        use halocline_stencils::delta::hat2;
        #[dims(2)] pub kernel gather(f: Cells, at: Vectors, out: &mut Values) { out = interpolate<hat2>(-f, at); }
        #[dims(2)] pub kernel scatter(f: &mut Cells, at: Vectors, q: Values) { f += spread<hat2>(-q, at); }
        #[dims(2)] pub kernel listed(cells: CellList, f: Cells, out: &mut Values) { out = f[y + 1]; }
        #[dims(2)] pub kernel ghost(inner: View, outer: &mut View, g: Real) { outer = 2 * g + inner; }
        #[dims(2)] pub kernel masked(flag: Cells, f: &mut Cells) { f = if flag + flag[x + 1] + flag[y + 1] == 2 { 0 } else { f }; }
        #[dims(2)] pub kernel boil(t: &mut Cells) { t = if t > 373 { t - 1 } else { t }; }
        #[dims(2)] pub kernel broken(f: &mut Cells) { f = sqrt(1 + f^2); }
        /// Only a flow to the left shows the change.
        #[dims(2)] pub kernel speed(q: [Cells; 3], gamma: Real) -> (most: Max) {
            let sound = sqrt((gamma - 1) * (q[2] - q[1]^2 / q[0] / 2) / q[0]);
            most max= sound + if q[1] > 0 { q[1] } else { 9 - q[1] };
        }
    }
}

fn recorded(kernel: &str) -> Lab {
    let lab = Lab::new();
    lab.verify(&format!("--baseline b --update {kernel}"), 0, &["wrote b/"]);
    lab
}

/// Checks that a commit fails in a few lines, which name just these kinds of change.
#[track_caller]
fn fails(lab: &Lab, kernel: &str, kinds: &[&str], phrases: &[&str]) {
    let text = lab.verify(&format!("--baseline b {kernel}"), 1, phrases);
    assert!(text.lines().count() <= 8, "{text}");
    let json: Value =
        serde_json::from_str(&lab.verify(&format!("--baseline b --json {kernel}"), 1, &[])).unwrap();
    let findings = json["records"][0]["findings"].as_array().unwrap().iter();
    let mut found =
        Vec::from_iter(findings.filter(|it| it["severity"] != "note").map(|it| it["kind"].as_str().unwrap()));
    found.sort();
    found.dedup();
    assert_eq!(found, kinds, "{text}");
}

#[test]
fn new_names_and_another_order_of_operations_pass_and_keep_the_results() {
    let lab = recorded("first::plate");
    let results = || lab.read("b/plate.toml").split("work = ").next().unwrap().to_owned();
    let before = results();
    lab.verify("--baseline b regrouped::plate", 0, &["ok   plate"]);
    lab.verify("--baseline b --update regrouped::plate", 0, &[]);
    assert_eq!(results(), before);
    assert_ne!(recorded("regrouped::plate").read("b/plate.toml").split("work = ").next().unwrap(), before);
}

#[test]
fn other_results_fail_by_how_much() {
    let lab = recorded("first::plate");
    fails(&lab, "sign::plate", &["results"], &["results: `next` has changed by about 2", "add --update"]);
    lab.verify(
        "--baseline b tenth_digit::plate",
        1,
        &["results: `next` has changed by about ", "e-10 times its size"],
    );
    lab.verify(
        "--baseline b parts::plate",
        1,
        &["signature has changed from (Cells, &mut Cells, Cells, Real)"],
    );
    lab.verify("--baseline b special_case::plate", 1, &["results: it has a new branch"]);
    lab.verify("--baseline b --update sign::plate", 0, &["wrote b/plate.toml\n  results: `next`"]);
    lab.verify("--baseline b sign::plate", 0, &[]);
    fails(&lab, "first::plate", &["results"], &[]);
}

#[test]
fn the_results_do_not_depend_on_the_device() {
    let lab = Lab::new();
    for kernel in ["first::plate", "before::gather", "before::scatter", "before::listed", "before::speed"] {
        lab.verify(&format!("--baseline b --arch none --update {kernel}"), 0, &[]);
        for device in ["--backend cpu --threads 3", "--backend cuda-sim"] {
            lab.verify(&format!("--baseline b {device} {kernel}"), 0, &[]);
        }
    }
}

#[test]
fn a_change_shows_in_every_kind_of_kernel() {
    let lab = Lab::new();
    for kernel in ["gather", "scatter", "listed", "ghost", "masked", "boil", "broken", "speed"] {
        let said = lab.verify(&format!("--baseline b --arch none --update before::{kernel}"), 0, &[]);
        assert_eq!(said.contains("may go unnoticed"), kernel == "broken", "{said}");
        lab.verify(&format!("--baseline b before::{kernel}"), 0, &[]);
        lab.verify(&format!("--baseline b after::{kernel}"), 1, &["\n  results: `"]);
    }
    assert!(
        !lab.read("b/speed.toml").contains("not_finite")
            && lab.read("b/broken.toml").contains("not_finite = 99")
    );
}

#[test]
fn a_higher_cost_fails_and_a_lower_one_is_reported() {
    let lab = recorded("first::plate");
    fails(&lab, "divided::plate", &["cost"], &["cost: divisions a point rose from 0 to 2"]);
    fs::write(
        lab.path("tuning.toml"),
        "[[pinned]]\ndevice = \"cuda\"\nkernels.plate = { strategy = \"tiled\" }\n",
    )
    .unwrap();
    lab.verify("--baseline b --update first::plate", 0, &["wrote"]);
    // The inputs do not move with the halo, so the results are the same.
    fails(&lab, "wider::plate", &["cost"], &["the halo rose from 2 to 3", "bytes of shared memory rose"]);
    fs::remove_file(lab.path("tuning.toml")).unwrap();
    fails(&lab, "first::plate", &["cost"], &["the schedule was `tiled 32x8x1`"]);
    let lab = recorded("divided::plate");
    lab.verify("--baseline b first::plate", 0, &["divisions a point fell from 2 to 0", "an improvement"]);
}

#[test]
fn tolerances_are_the_users_and_outlive_an_update() {
    let lab = recorded("first::plate");
    lab.edit("b/plate.toml", "results = 1e-12", "results = 1e-6 # Agreed.");
    lab.edit("b/plate.toml", "flops = \"5%\"", "flops = \"50%\"");
    lab.edit("b/plate.toml", "registers = \"10%\"", "registers = 100");
    lab.verify("--baseline b tenth_digit::plate", 0, &[]);
    lab.edit("b/plate.toml", "\ndivisions = 0", "\ndivisions = 1");
    fails(&lab, "divided::plate", &["cost"], &["the tolerance is 1"]);
    lab.edit("b/plate.toml", "\ndivisions = 1", "\ndivisions = 2");
    lab.verify("--baseline b divided::plate", 0, &["within the tolerance of 2"]);
    lab.verify("--baseline b --update sign::plate", 0, &["wrote"]);
    assert!(lab.read("b/plate.toml").contains("results = 1e-6 # Agreed."));
}

#[test]
fn a_tighter_launch_bound_fails_and_names_the_spills() {
    let lab = recorded("deviation");
    let pin = "[[pinned]]\ndevice = \"sm_80\"\n[pinned.kernels]\ndeviation = { strategy = \"tiled\", min_blocks = 8 }\n";
    fs::write(lab.path("other.toml"), pin).unwrap();
    lab.verify("--baseline b deviation", 0, &[]);
    let phrases = ["bytes of spills rose from 0 to ", "and is `tiled 32x8x1, 8 blocks resident`"];
    fails(&lab, "deviation --tuning other.toml", &["cost"], &phrases);
    fs::rename(lab.path("other.toml"), lab.path("tuning.toml")).unwrap();
    lab.edit("b/deviation.toml", "compiler = \"NVRTC 12", "compiler = \"NVRTC 11");
    fails(&lab, "deviation", &["cost"], &[phrases[0], "the record is from NVRTC 11"]);
}

#[test]
fn a_property_cannot_be_dropped_unnoticed_or_accepted_broken() {
    let lab = recorded("first::plate");
    fails(&lab, "undeclared::plate", &["properties"], &["`mirror_symmetric` is no longer declared"]);
    let (before, broken) =
        (lab.read("b/plate.toml"), "`mirror_symmetric` does not hold: in 2-D, with y mirrored");
    lab.verify("--baseline b --update lopsided::plate", 1, &[broken]);
    assert_eq!(lab.read("b/plate.toml"), before);
    lab.verify("--backend cpu lopsided::plate", 1, &[broken]);
}

#[test]
fn two_kernels_of_one_name_are_refused() {
    let lab = Lab::new();
    lab.verify("--baseline b --update plate", 2, &["changes::first::plate, changes::lopsided::plate"]);
    assert!(!lab.path("b").exists());
}
