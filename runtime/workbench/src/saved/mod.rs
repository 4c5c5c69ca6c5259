//! The tuning file that a user commits: schedules that searches have found, and schedules pinned by hand.

mod context;
mod setting;
mod write;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(crate) use context::{Context, Target};
use halocline_runtime::{
    Candidate, Device, Error, Form, Kernel, Precision, Result, Subject, Workload, cache, registry,
};
use serde::Deserialize;
pub(crate) use setting::{Owner, Setting, check};
use toml_edit::{Document, Table};
pub(crate) use write::{Entry, check_writable, save};

use crate::console::note;

const FORMAT: i64 = 1;
/// The file that commands look for.
pub(crate) const FILE_NAME: &str = "tuning.toml";
/// The name under which a lattice's forcing is tuned. It is no kernel.
const FORCING: &str = "forcing";

/// The schedules in a tuning file, as `tune --save` writes it.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    /// The file's name in messages.
    name: String,
    pinned: Vec<Group>,
    tuned: Vec<Group>,
}

/// The settings for one device and grid, by the kernel's name.
#[derive(Clone, Debug)]
struct Group {
    context: Context,
    settings: BTreeMap<String, Setting>,
}

/// Something that a schedule is looked up for.
pub(crate) struct Question<'a> {
    pub name: &'a str,
    pub owner: Owner<'a>,
    pub dims: usize,
    /// The digest of its generated code.
    pub code: String,
    pub context: Context,
}

impl Question<'_> {
    /// The question for `workload` on `device`, if it has code for the grid.
    pub fn new(device: &Device, workload: &Workload) -> Option<Self> {
        let (subject, form) = (workload.subject, workload.grid.form());
        Some(Self {
            name: subject.name(),
            owner: subject.into(),
            dims: form.dims,
            code: code(subject.kernel().as_slice(), form, device.is_cpu())?,
            context: Context::new(device, workload),
        })
    }

    /// The entry that answers this question with `candidate`.
    pub fn entry(&self, candidate: Candidate, gain: Option<String>) -> Entry {
        let mut setting = Setting::new(candidate);
        (setting.code, setting.gain) = (Some(self.code[..8].into()), gain);
        Entry { name: self.name.into(), context: self.context.clone(), setting }
    }
}

/// The answer of a tuning file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Found {
    /// The default, if the file has nothing that is valid.
    pub candidate: Candidate,
    /// Whether the schedule is pinned, or was found for just what was asked.
    pub is_exact: bool,
    /// Why an entry is not used, or how the one that serves differs from what was asked.
    pub note: Option<String>,
}

/// The digest of the code that a device runs for `kernels`, if they were all built for `form`.
pub(crate) fn code(kernels: &[&Kernel], form: Form, is_cpu: bool) -> Option<String> {
    let sources =
        kernels.iter().map(|kernel| kernel.variant(form).map(|it| if is_cpu { it.rust } else { it.cuda }));
    Some(cache::digest(sources.collect::<Option<Vec<_>>>()?))
}

impl Saved {
    /// Reads a tuning file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let text = std::fs::read_to_string(path)
            .map_err(|error| Error::Invalid(format!("cannot read {name}: {error}")))?;
        Self::parse_named(&text, name)
    }

    /// Reads the text of a tuning file, such as one that `include_str!` has put into the program.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_named(text, FILE_NAME.into())
    }

    /// For a command: the file that the user has named, else `tuning.toml` in the working folder, else nothing.
    pub(crate) fn find(explicit: Option<&Path>) -> Result<Self> {
        Self::find_beside(explicit, None)
    }

    /// For a command: the file that the user has named, else `tuning.toml` beside the `case` or in the working
    /// folder, else nothing. It prints a note on each pin for a kernel that the program lacks.
    #[doc(hidden)]
    pub fn find_beside(explicit: Option<&Path>, case: Option<&Path>) -> Result<Self> {
        let usual = case.map(|case| case.with_file_name(FILE_NAME)).into_iter().chain([FILE_NAME.into()]);
        let path = explicit.map(PathBuf::from).into_iter().chain(usual.filter(|it| it.exists())).next();
        let saved = path.map_or(Ok(Self::default()), Self::load)?;
        for name in saved.pinned.iter().flat_map(|group| group.settings.keys()) {
            if owners(name).is_empty() {
                note(format!("note: {} pins `{name}`, but this program has no such kernel", saved.name));
            }
        }
        Ok(saved)
    }

    fn parse_named(text: &str, name: String) -> Result<Self> {
        let at = |span: Option<std::ops::Range<usize>>, cause: &str| {
            let line = span.map(|span| format!(", line {}", 1 + text[..span.start].matches('\n').count()));
            Error::Invalid(format!("{name}{}: {cause}", line.unwrap_or_default()))
        };
        let document = Document::parse(text).map_err(|error| at(error.span(), error.message()))?;
        let mut saved = Self { name: name.clone(), ..Self::default() };
        if document.get("format").and_then(|it| it.as_integer()).is_some_and(|format| format > FORMAT) {
            return Err(at(None, "it is from a later version of Halocline"));
        }
        for (key, item) in document.iter() {
            let (groups, tables) = match (key, item.as_array_of_tables()) {
                ("format", _) if item.as_integer() == Some(FORMAT) => continue,
                ("pinned", Some(tables)) => (&mut saved.pinned, tables),
                ("tuned", Some(tables)) => (&mut saved.tuned, tables),
                _ => {
                    let span = document.key(key).and_then(|key| key.span());
                    return Err(at(
                        span,
                        &format!("expected `format = 1`, `[[pinned]]` or `[[tuned]]`, found `{key}`"),
                    ));
                }
            };
            for table in tables {
                groups.push(Group::read(table, key == "pinned").map_err(|(span, cause)| at(span, &cause))?);
            }
        }
        Ok(saved)
    }

    /// The schedule of `kernel` on any grid of one form, for code that is written or judged without a device.
    pub(crate) fn for_target(
        &self,
        kernel: &Kernel,
        form: Form,
        precision: Precision,
        target: Target,
    ) -> Found {
        let Some(code) = code(&[kernel], form, target == Target::Cpu) else { return Found::default() };
        let (name, owner, context) =
            (kernel.name(), Owner::Kernel(kernel), Context::of_target(target, precision));
        let context = Context { stretched: form.stretched.then_some(true), ..context };
        self.answer(&Question { name, owner, dims: form.dims, code, context }, |_| true)
    }

    /// The last pin that matches, or else the nearest result that is for this code and precision and that the device
    /// `can_run`.
    pub(crate) fn answer(&self, question: &Question<'_>, can_run: impl Fn(Candidate) -> bool) -> Found {
        let Question { name, owner, dims, code, context: wanted } = question;
        let entries = |groups| entries(groups, question);
        let candidate = |setting: &Setting| setting.candidate(*owner, *dims, wanted.is_cpu());
        let is_stretched = |it: &Context| it.stretched == Some(true);
        let pins = entries(&self.pinned).filter(|(context, _)| {
            context.differences(wanted).is_empty()
                && context.stretched.is_none_or(|it| it == is_stretched(wanted))
        });
        let mut unused = None;
        match pins.last().map(|(_, setting)| candidate(setting)) {
            Some(Ok(candidate)) => return Found { candidate, is_exact: true, note: None },
            Some(Err(reason)) => unused = Some(format!("its pin does not suit {dims}-D: {reason}")),
            None => {}
        }

        let mut tuned = Vec::from_iter(entries(&self.tuned));
        tuned.sort_by_key(|(it, _)| {
            (it.precision != wanted.precision, is_stretched(it) != is_stretched(wanted), it.distance(wanted))
        });
        for (context, setting) in tuned {
            let (differences, usable) =
                (context.differences(wanted), candidate(setting).ok().filter(|&it| can_run(it)));
            let reason = match usable {
                _ if context.precision != wanted.precision => format!("it is for {}", differences.join("; ")),
                _ if setting
                    .code
                    .as_ref()
                    .is_none_or(|start| start.is_empty() || !code.starts_with(start)) =>
                {
                    match is_stretched(context) == is_stretched(wanted) {
                        true => "the generated code has changed; tune again".into(),
                        false => "it is for the other of a uniform and a stretched grid".into(),
                    }
                }
                None => "this device cannot run it".into(),
                Some(candidate) => {
                    let (is_exact, file) = (differences.is_empty(), &self.name);
                    let note = format!(
                        "`{name}` takes the nearest tuning in {file}: it is for {}",
                        differences.join("; ")
                    );
                    return Found { candidate, is_exact, note: (!is_exact).then_some(note) };
                }
            };
            unused.get_or_insert(reason);
        }
        Found {
            note: unused
                .map(|reason| format!("the tuning of `{name}` in {} is not used: {reason}", self.name)),
            ..Found::default()
        }
    }

    /// The file's name.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }
}

/// The settings in `groups` that have the name and the kind of device of a question.
fn entries<'a>(
    groups: &'a [Group],
    question: &Question<'_>,
) -> impl Iterator<Item = (&'a Context, &'a Setting)> {
    let comparable = groups.iter().filter(|it| it.context.is_comparable(&question.context, question.dims));
    comparable.filter_map(|it| Some((&it.context, it.settings.get(question.name)?)))
}

/// What a name in a tuning file can stand for in this program.
fn owners(name: &str) -> Vec<Owner<'static>> {
    match name {
        Subject::LINE_SOLVE => vec![Owner::LineSolve],
        FORCING => vec![Owner::Choice(usize::MAX)],
        _ => registry::kernels()
            .iter()
            .filter(|it| it.item.name() == name)
            .map(|it| Owner::Kernel(it.item))
            .collect(),
    }
}

/// A fault in the file: where it is, and what.
type Fault = (Option<std::ops::Range<usize>>, String);

impl Group {
    /// Reads one `[[pinned]]` or `[[tuned]]`. A pin must suit its kernel, since the user counts on it.
    fn read(table: &Table, is_pinned: bool) -> std::result::Result<Self, Fault> {
        let context = context_of(table).map_err(|cause| (table.span(), cause))?;
        let kernels = table.get("kernels").and_then(|it| it.as_table_like());
        let kernels = kernels.ok_or((table.span(), "a table `kernels` must give the schedules".into()))?;
        let mut settings = BTreeMap::new();
        for (name, item) in kernels.iter() {
            let fault =
                |cause: String| (kernels.key(name).and_then(|key| key.span()), format!("`{name}`: {cause}"));
            let setting: Setting = from_item(item.clone()).map_err(fault)?;
            let dims = context.shape.as_ref().map_or(2..=3, |shape| shape.len()..=shape.len());
            let uses = owners(name).into_iter().flat_map(|owner| dims.clone().map(move |dims| (owner, dims)));
            let outcomes = uses.map(|(owner, dims)| setting.candidate(owner, dims, context.is_cpu()));
            if let Some(Err(cause)) =
                outcomes.reduce(|earlier, later| earlier.or(later)).filter(|_| is_pinned)
            {
                return Err(fault(cause));
            }
            settings.insert(name.into(), setting);
        }
        Ok(Self { context, settings })
    }
}

fn context_of(table: &Table) -> std::result::Result<Context, String> {
    let mut keys = table.clone();
    keys.remove("kernels");
    from_item(keys.into()).and_then(|context: Context| context.check().map(|()| context))
}

fn from_item<T: for<'de> Deserialize<'de>>(item: toml_edit::Item) -> std::result::Result<T, String> {
    let value = item.into_value().ok().filter(|it| it.is_inline_table()).ok_or("expected a table")?;
    T::deserialize(serde::de::IntoDeserializer::into_deserializer(value))
        .map_err(|error| error.message().into())
}
