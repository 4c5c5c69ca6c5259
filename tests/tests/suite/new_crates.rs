//! The crates that `halocline new` makes, and the tutorial from start to end.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::tuning::private_cache;
use crate::workspace::Workspace;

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
    let setting = format!("export PATH='{bin}':$PATH XDG_CACHE_HOME='{}'", cache.display());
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
fn the_tutorial_does_what_it_says() {
    assert!(follow(include_str!("../../../docs/tutorial.md")) >= 9);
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
