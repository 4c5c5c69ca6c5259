//! The crates that `halocline new` makes, and the tutorial from start to end.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::tuning::private_cache;
use crate::workspace::{Workspace, last_order};

#[test]
fn new_names_the_crate_and_finds_its_source() {
    let here = Workspace::new();
    here.succeeds("new my.scheme --from https://example.org/halocline.git");
    let manifest = here.read("my.scheme/Cargo.toml");
    assert!(
        manifest.contains("name = \"my-scheme\"")
            && manifest.contains(r#"halocline = { git = "https://example.org/halocline.git" }"#)
    );
    here.succeeds(&format!("new local --from {}/..", env!("CARGO_MANIFEST_DIR")));
    assert!(here.read("local/Cargo.toml").contains("/cases\" }") && here.path("local/Cargo.lock").exists());
    here.fails("new local", 2, "not an empty folder");
    here.fails("new 3d", 2, "cannot be named");
    here.fails("new other --from .", 2, "source is not in");
    assert!(!here.path("other").exists());
}

/// Runs a line with a shell in `folder`, and gives what it printed.
fn shell(line: &str, folder: &Path) -> String {
    let (binary, is_quick) = (halocline_tests::program(), std::env::var_os("REAL_CARGO").is_none());
    let cargo = if is_quick { include_str!("../../quick-cargo.sh") } else { "" };
    let script = format!("halocline() {{ '{}' \"$@\"; }}\n{cargo}\n{line}", binary.display());
    let done = Command::new("sh")
        .args(["-c", &script])
        .current_dir(folder)
        .env("BUILT", binary.parent().unwrap())
        .env_remove("CARGO_TARGET_DIR")
        .output()
        .unwrap();
    let out = String::from_utf8_lossy(&done.stdout).into_owned();
    assert!(done.status.success(), "`{line}` failed:\n{out}{}", String::from_utf8_lossy(&done.stderr));
    out
}

/// Runs the `console` blocks of a page, whose other lines must be among what each command prints, and writes each block
/// that names a file. It gives the number of commands.
fn follow(page: &str) -> usize {
    let here = Workspace::new();
    let python = shell("../scripts/venv.sh export numpy", env!("CARGO_MANIFEST_DIR").as_ref());
    let (bin, cache) = (Path::new(python.trim()).parent().unwrap().display(), private_cache(&here));
    let mpi = "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1";
    let setting = format!("export PATH='{bin}':$PATH XDG_CACHE_HOME='{}' {mpi}", cache.display());
    let (mut folder, mut printed, mut commands) = (here.path(""), String::new(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("rust,ignore", code) => {
                // First, the crate as it comes must pass its own tests.
                shell("cargo test && cargo run -- converge wave.toml --levels 2", &folder);
                fs::write(folder.join("src/lib.rs"), code).unwrap();
            }
            (kind, text) if let Some((_, name)) = kind.split_once(" file=") => {
                fs::write(folder.join(name), text).unwrap()
            }
            ("console", lines) => {
                for line in lines.lines() {
                    match line.strip_prefix("$ ") {
                        Some(command) if command.starts_with("cd ") => folder.push(&command[3..]),
                        Some(command) => {
                            (printed, commands) =
                                (shell(&format!("{setting}; {{ {command}; }} 2>&1"), &folder), commands + 1)
                        }
                        None => assert!(
                            printed.lines().any(|it| is_like(it.trim_end(), line)),
                            "`{line}` is not in:\n{printed}"
                        ),
                    }
                }
            }
            _ => {}
        }
    }
    commands
}

/// Whether a `printed` line is the one that a page has `shown`, in which `…` stands for any text.
fn is_like(printed: &str, shown: &str) -> bool {
    let Some((start, rest)) = shown.split_once('…') else { return printed == shown };
    let tail = printed.strip_prefix(start);
    tail.is_some_and(|tail| (0..=tail.len()).filter_map(|at| tail.get(at..)).any(|it| is_like(it, rest)))
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "it runs on three ranks")]
fn the_tutorial_does_what_it_says() {
    assert!(follow(include_str!("../../../docs/tutorial.md")) >= 18);
}

#[test]
fn a_crate_brings_its_own_equations_reconstruction_and_integrator() {
    let code = "
        halocline::stencil! {
            use halocline::equations::euler::{euler, hllc};
            use halocline::stencils::calculus::{diff, divergence};

            #[dims(3)]
            equation acoustics(p: Cells, u: Faces; damping: Real = 0.5) {
                tendency(p) = -divergence(u) - damping * cos(time + coordinate[z]) * p;
                for i in axes { tendency(u[i]) = -diff<i>(p); }
                wave_speed = 2;
            }

            op donor<a, side>(f: Cells) = f[a - side / 2];
            #[dims(1)]
            equation godunov = euler<donor, hllc, 1>;

            #[order(3)]
            integrator ab3 = adams([23/12, -16/12, 5/12]);
        }

        pub fn schemes() -> halocline::Schemes {
            use halocline::{equation, integrator};
            halocline::Schemes::stock().with(equation!(acoustics)).with(equation!(godunov)).with(integrator!(ab3))
        }";
    let case = r#"
        equation.name = "acoustics"
        domain = { x = { min = 0, max = 1, cells = 6, tanh = 1 }, y = { min = 0, max = 1, cells = 5 }, z = { min = 0, max = 1, cells = 4 } }
        boundary = { x = "reflect", y = "periodic", z = "reflect" }
        exact = { p = "cos(pi*x)*cos(2*pi*y - t)*cos(pi*z)", u = ["t*sin(pi*x)", "cos(2*pi*y)", "sin(pi*z)*exp(-t)"] }
        time = { end = 0.2, dt = 0.01 }
    "#;
    let here = Workspace::new();
    here.succeeds("new own");
    fs::write(here.path("own/src/lib.rs"), code).unwrap();
    fs::write(here.path("own/sound.toml"), case).unwrap();
    let run = |words: &str| shell(&format!("cargo run -- {words}"), &here.path("own"));
    let in_space = last_order(&run("converge sound.toml --levels 3 --json"));
    let start = "--set exact={} --set initial='{p=\"cos(pi*x)\",u=[0,0,0]}' --set scheme.integrator=ab3";
    let in_time = last_order(&run(&format!("converge sound.toml {start} --refine time --json")));
    assert!((in_space - 2.0).abs() < 0.1 && (in_time - 3.0).abs() < 0.15, "{in_space}, {in_time}");

    let error = |name: &str| {
        run(&format!("run sod --set scheme.reconstruction={name} --out {name}"));
        here.summary(&format!("own/{name}"))["errors"]["density"][0].as_f64().unwrap()
    };
    assert!((3.0..8.0).contains(&(error("donor") / error("muscl"))));
    assert!(run("verify --backend cuda-sim acoustics").contains("ok   acoustics_stage"));
    run("emit --target cuda --out cu acoustics && test -f cu/acoustics_stage.cu");
    assert!(run("tune sound.toml --budget 0 --json --save t.toml").contains("acoustics_stage"));
}

#[test]
fn the_page_on_tuning_does_what_it_says() {
    assert!(follow(include_str!("../../../docs/tuning.md")) >= 4);
}

#[test]
fn the_page_on_regression_tests_does_what_it_says() {
    assert!(follow(include_str!("../../../docs/regression.md")) >= 7);
}

#[test]
fn the_page_on_exporting_does_what_it_says() {
    assert!(follow(include_str!("../../../docs/export.md")) >= 6);
}

#[test]
fn the_tutorial_crate_of_release_1_still_works() {
    let (here, old) = (Workspace::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/release-1/tutorial"));
    let source = concat!("{ path = '", env!("CARGO_MANIFEST_DIR"), "/../cases' }");
    shell(&format!("cp -R '{old}' old && cp '{old}/../../../Cargo.lock' old"), &here.path(""));
    let manifest = here.read("old/Cargo.toml.in").replace("{name}", "old").replace("{source}", source);
    fs::write(here.path("old/Cargo.toml"), manifest).unwrap();
    // Generated code may change from one release to the next, so the snapshots are taken anew.
    let tests = shell("export HALOCLINE_UPDATE_SNAPSHOTS=1; cargo test", &here.path("old"));
    assert!(tests.contains("2 passed"), "{tests}");
}

#[test]
fn a_kernels_crate_knows_its_kernels_without_a_list() {
    let here = Workspace::new();
    here.succeeds("new --kernels lab");
    let lab = here.path("lab");
    let tree = shell("command cargo tree --offline --prefix none", &lab);
    assert!(
        tree.contains("halocline-kernels") && !tree.contains("hdf5") && !tree.contains("halocline-driver")
    );
    let added = "halocline::stencil! { kernel double(f: &mut Cells) { f = 2 * f; } }
        pub mod other { halocline::stencil! { pub kernel double(f: &mut Cells) { f = f + f; } } }";
    fs::write(lab.join("src/lib.rs"), here.read("lab/src/lib.rs") + added).unwrap();
    let tests = shell("cargo test 2>&1 || true", &lab);
    assert!(
        tests.contains("1 passed") && tests.contains("several declarations are named `double`"),
        "{tests}"
    );
    assert!(here.read("lab/.github/workflows/test.yml").contains("nvidia-cuda-nvrtc-cu12==12.9.86"));
    let verified = shell("cargo run -- verify --backend cuda-sim", &lab);
    assert!(verified.contains("ok   wave") && verified.contains("ok   double"), "{verified}");
    assert!(shell("cargo run -- analyze laplacian4 --json", &lab).contains(r#""order": 4"#));
    let refusal = shell("cargo run -- emit --target cuda --out dist 2>&1 || test $? = 2", &lab);
    assert!(refusal.contains("operators::other::double") && !lab.join("dist").exists(), "{refusal}");
    shell("cargo run -- emit --target cuda --out dist other::double && test -f dist/double.cu", &lab);
}
