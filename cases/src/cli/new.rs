//! `halocline new`

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use halocline_driver::Error;
use halocline_runtime::registry;
use halocline_workbench::console::{Failure, Outcome, note, say};

/// A kind of new crate.
struct Template {
    /// The package that the new crate imports as `halocline`, and its folder relative to the `halocline` package.
    package: (&'static str, &'static str),
    /// Cargo leaves a folder with a `Cargo.toml` out of a package, so that file is kept as `Cargo.toml.in`.
    manifest: &'static str,
    files: &'static [(&'static str, &'static str)],
    /// The steps of the workflow that install system packages.
    setup: &'static str,
    /// The commands to try first.
    commands: [&'static str; 3],
}

const FLOW: Template = Template {
    package: ("halocline", ""),
    manifest: include_str!("../../template/Cargo.toml.in"),
    files: &[
        ("wave.toml", include_str!("../../template/wave.toml")),
        ("src/lib.rs", include_str!("../../template/src/lib.rs")),
        ("src/main.rs", include_str!("../../template/src/main.rs")),
        ("tests/kernels.rs", include_str!("../../template/tests/kernels.rs")),
        ("baselines/predict_upwind1.toml", include_str!("../../template/baselines/predict_upwind1.toml")),
        ("baselines/upwind1.operator.toml", include_str!("../../template/baselines/upwind1.operator.toml")),
    ],
    setup: "      - name: Install HDF5
        run: sudo apt-get update && sudo apt-get install --yes libhdf5-dev pkg-config
",
    commands: ["cargo run -- analyze upwind1", "cargo run -- converge wave.toml", "cargo test"],
};

const KERNELS: Template = Template {
    package: ("halocline-kernels", "kernels"),
    manifest: include_str!("../../template/kernels/Cargo.toml.in"),
    files: &[
        ("src/lib.rs", include_str!("../../template/kernels/src/lib.rs")),
        ("src/main.rs", include_str!("../../template/kernels/src/main.rs")),
        ("tests/kernels.rs", include_str!("../../template/kernels/tests/kernels.rs")),
        ("baselines/wave.toml", include_str!("../../template/kernels/baselines/wave.toml")),
        (
            "baselines/laplacian4.operator.toml",
            include_str!("../../template/kernels/baselines/laplacian4.operator.toml"),
        ),
    ],
    setup: "",
    commands: [
        "cargo test",
        "cargo run -- analyze laplacian4",
        "cargo run -- tune --kernel wave --shape 128x128x128",
    ],
};

/// Cargo leaves dot-folders out of a package, so the workflow is kept under another name.
const WORKFLOW: (&str, &str) = (".github/workflows/test.yml", include_str!("../../template/workflow.yml.in"));

/// Names that Cargo or the crate's own dependencies have taken.
const RESERVED: [&str; 7] = ["halocline", "build", "deps", "examples", "incremental", "test", "std"];

#[derive(Args)]
pub struct Options {
    /// The folder to create, which names the crate
    dir: PathBuf,
    /// Leave out the flow solvers: only the language, the runtime, analyze, verify, tune and emit
    #[arg(long)]
    kernels: bool,
    /// Where Halocline's source is [default: where this program was built from]
    #[arg(long, value_name = "PATH_OR_GIT_URL")]
    from: Option<String>,
}

pub fn new(options: &Options) -> Outcome {
    let dir = &options.dir;
    if dir.exists() && !dir.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(Failure::input(format!("{} exists, and is not an empty folder", dir.display())));
    }
    let (name, source) = (crate_name(dir)?, Source::find(options.from.as_deref())?);
    let template = if options.kernels { KERNELS } else { FLOW };
    let manifest =
        template.manifest.replace("{name}", &name).replace("{source}", &source.dependency(&template)?);
    // Halocline's own lock file gives the versions that it was tested with.
    let lock = source.lock_file();
    let workflow = WORKFLOW.1.replace("{setup}\n", template.setup);
    let mut files =
        vec![("Cargo.toml", &*manifest), (WORKFLOW.0, &*workflow), (".gitignore", "/target\n/out\n")];
    files.extend(template.files.iter().copied().chain(lock.as_deref().map(|text| ("Cargo.lock", text))));
    for (file, text) in files {
        let path = dir.join(file);
        let written = fs::create_dir_all(path.parent().unwrap_or(dir)).and_then(|()| fs::write(&path, text));
        written.map_err(|error| Error::Output(format!("cannot write {}: {error}", path.display())))?;
    }
    if matches!(source, Source::Path(_)) {
        note(format!(
            "note: Cargo.toml names Halocline by its path on this machine. Before {} can run, give a git URL there",
            WORKFLOW.0
        ));
    }
    say(format!(
        "created the crate `{name}` in {}. Its operators are in src/lib.rs. There, try:\n  {}",
        dir.display(),
        template.commands.join("\n  ")
    ))
}

fn crate_name(dir: &Path) -> Result<String, Failure> {
    let absolute =
        std::path::absolute(dir).map_err(|error| Failure::input(format!("{}: {error}", dir.display())))?;
    let folder = absolute.file_name().unwrap_or_default().to_string_lossy();
    let name = folder.replace(|c: char| !(c.is_ascii_alphanumeric() || c == '_'), "-");
    if !name.starts_with(|c: char| c.is_ascii_alphabetic())
        || RESERVED.contains(&name.as_str())
        || registry::is_stock(&name.replace('-', "_"))
    {
        return Err(Failure::input(format!(
            "a crate cannot be named `{folder}`; choose a folder whose name starts with a letter and is not taken"
        )));
    }
    Ok(name)
}

enum Source {
    /// The folder of the `halocline` package.
    Path(PathBuf),
    Git(String),
}

impl Source {
    fn find(from: Option<&str>) -> Result<Self, Failure> {
        if let Some(url) = from.filter(|from| from.contains("://")) {
            return Ok(Self::Git(url.into()));
        }
        // Cargo wants a URL in place of git's short form, `user@host:path`.
        if let Some((host, path)) =
            from.and_then(|from| from.split_once(':')).filter(|(host, _)| host.contains('@'))
        {
            return Ok(Self::Git(format!("ssh://{host}/{path}")));
        }
        let root = Path::new(from.unwrap_or(env!("CARGO_MANIFEST_DIR")));
        let package = [root.join("cases"), root.into()].into_iter().find(|folder| is_halocline(folder));
        package.and_then(|folder| folder.canonicalize().ok()).map(Self::Path).ok_or_else(|| {
            Failure::input(format!(
                "Halocline's source is not in {}; say where it is with --from PATH_OR_GIT_URL",
                root.display()
            ))
        })
    }

    /// The value of the dependency in `Cargo.toml`.
    fn dependency(&self, template: &Template) -> Result<String, Failure> {
        let (package, folder) = template.package;
        let place = match self {
            Self::Git(url) => format!("git = {}", toml::Value::from(url.as_str())),
            Self::Path(root) => {
                let path = root.join(folder).canonicalize().map_err(|_| {
                    let root = root.display();
                    Failure::input(format!(
                        "{root} lacks {package}; name a checkout with --from PATH_OR_GIT_URL"
                    ))
                })?;
                format!("path = {}", toml::Value::from(&*path.to_string_lossy()))
            }
        };
        let renaming =
            if package == "halocline" { String::new() } else { format!("package = \"{package}\", ") };
        Ok(format!("{{ {renaming}{place} }}"))
    }

    fn lock_file(&self) -> Option<String> {
        let Self::Path(package) = self else { return None };
        package.ancestors().take(2).find_map(|folder| fs::read_to_string(folder.join("Cargo.lock")).ok())
    }
}

fn is_halocline(folder: &Path) -> bool {
    let manifest =
        fs::read_to_string(folder.join("Cargo.toml")).ok().and_then(|text| text.parse::<toml::Table>().ok());
    manifest.is_some_and(|manifest| {
        manifest.get("package").and_then(|package| package.get("name")?.as_str()) == Some("halocline")
    })
}
