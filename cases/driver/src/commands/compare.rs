//! `halocline compare`

use std::path::{Path, PathBuf};

use clap::Args;
use halocline_runtime::{Device, Domain};
use halocline_workbench::commands::DeviceOptions;
use halocline_workbench::console::{Failure, Outcome, note, say};
use halocline_workbench::plot::chart::COLOURS;
use halocline_workbench::staged::{self, Context};

use super::{CaseOptions, read, shape};
use crate::compare::{self, Variant};
use crate::converge::{self, Refinement};
use crate::input::{Gallery, Source};
use crate::model::{CaseOf, Model};

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    case: CaseOptions,
    /// A key and the values to compare, as in scheme.advection=central2,quick. Several give every combination
    #[arg(long, required = true, value_name = "KEY=A,B", value_parser = choices)]
    vary: Vec<Choices>,
    /// How many grids, the case as it stands being the coarsest
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=12))]
    levels: u32,
    /// The page to write, or a folder for it [default: out/NAME-comparison.html]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceOptions,
}

#[derive(Clone)]
struct Choices {
    key: String,
    values: Vec<String>,
}

/// Splits the values at the commas that stand outside all brackets.
fn choices(text: &str) -> Result<Choices, String> {
    let (key, values) =
        text.split_once('=').ok_or("expected a key and its values, as in scheme.advection=central2,quick")?;
    let mut depth = 0;
    let values = values.split(|c| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        c == ',' && depth == 0
    });
    let values = Vec::from_iter(values.map(|value| value.trim().to_owned()));
    match (0..values.len()).find(|&n| values[n].is_empty() || values[..n].contains(&values[n])) {
        Some(n) => Err(format!("value {} is empty or repeated", n + 1)),
        None => Ok(Choices { key: key.trim().into(), values }),
    }
}

impl Options {
    /// The name and the case of each variant.
    pub fn sources(&self, gallery: Gallery) -> Result<Vec<(String, Source)>, Failure> {
        let count = self.vary.iter().map(|it| it.values.len()).fold(1, usize::saturating_mul);
        if count > COLOURS.len() {
            return Err(Failure::input(format!(
                "there are {count} variants, but a page can show {}",
                COLOURS.len()
            )));
        }
        let variant = |mut number: usize| {
            let (mut overrides, mut names) = (self.case.overrides.clone(), Vec::new());
            for Choices { key, values } in &self.vary {
                let value = &values[number % values.len()];
                number /= values.len();
                overrides.push(format!("{key}={value}"));
                names.push(value.as_str());
            }
            Ok((names.join(", "), CaseOptions { case: self.case.case.clone(), overrides }.source(gallery)?))
        };
        (0..count).map(variant).collect()
    }
}

pub fn compare<M: Model>(options: &Options, sources: Vec<(String, Source)>, choices: &M::Choices) -> Outcome {
    let (device, mut prepared) = (options.device.open()?, Vec::new());
    for (name, source) in sources {
        let mut case = read::<M>(source, choices)?;
        M::manufacture(&mut case).map_err(Failure::input)?.into_iter().for_each(note);
        let levels =
            converge::levels::<M>(&case, Refinement::Space, [true; 3], options.levels, choices, &device);
        prepared.push((name, levels.map_err(Failure::input)?));
    }
    let case = &prepared[0].1[0];
    let file = format!("{}-comparison.html", case.name);
    let path = match options.out.as_deref().unwrap_or("out".as_ref()) {
        page if page.extension().is_some_and(|it| it == "html") => page.into(),
        folder => folder.join(file),
    };
    let folder = path.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder).context("create", folder).map_err(Failure::input)?;

    let variants =
        Vec::from_iter(prepared.iter().map(|(name, levels)| run::<M>(name, levels, choices, &device)));
    let keys = Vec::from_iter(options.vary.iter().map(|it| it.key.as_str())).join(", ");
    let page = compare::page(&case.with_settings(()), &keys, &device, &variants);
    staged::replace(
        &path,
        &page.map_err(|error| Failure(1, format!("cannot draw {}: {error}", path.display())))?,
    )?;
    if options.json {
        say(compare::json(&variants))?;
    } else {
        compare::rows(&variants).iter().try_for_each(|[name, rest @ ..]| {
            say(format!("{name:24}{}", rest.iter().map(|cell| format!("{cell:>13}")).collect::<String>()))
        })?;
    }
    note(format!("page: {}", path.display()));
    let failures =
        variants.iter().filter_map(|it| Some(format!("{}: {}", it.name, it.study.as_ref().err()?)));
    failures.reduce(|a, b| a + "; " + &b).map_or(Ok(()), |message| Err(Failure(1, message)))
}

fn run<M: Model>(name: &str, levels: &[CaseOf<M>], choices: &M::Choices, device: &Device) -> Variant {
    let starting =
        |_, domain: &Domain| note(format!("{name}: {} cells on {}", shape(domain), device.backend_name()));
    let study =
        converge::study::<M>(levels, choices, device, true, starting).map_err(|error| error.to_string());
    Variant { name: name.into(), cells: levels.iter().map(|case| case.domain.cell_count()).collect(), study }
}
