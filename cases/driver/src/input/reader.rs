//! Typed access to a document, with errors that name the key and its origin.

use super::document::{Node, Value};
use super::error::{CaseError, Origin, excerpt};
use super::keys::Kind;
use crate::expression::{Expression, Variables, nearest};

const MAX_NAME_BYTES: usize = 64;
const MAX_SOLVER_ITERATIONS: u64 = 100_000;
/// Stands in for the keys of a section that the file leaves out.
const NO_ENTRIES: &[(String, Node)] = &[];

/// A value, its dotted key, and what it is declared to be.
#[derive(Clone)]
pub struct Entry<'a> {
    key: String,
    node: &'a Node,
    kind: &'a Kind,
}

/// A table whose keys are all known.
pub struct Table<'a> {
    entry: Entry<'a>,
    entries: &'a [(String, Node)],
}

impl<'a> Entry<'a> {
    pub(super) fn root(node: &'a Node, kind: &'a Kind) -> Self {
        Self { key: String::new(), node, kind }
    }

    /// An error in this value. `complaint` continues a sentence that starts with the key.
    pub fn error(&self, complaint: impl AsRef<str>) -> CaseError {
        self.error_at(&self.node.origin, complaint.as_ref())
    }

    /// An error that involves several values: the parts of this one, and `others`. If an override set any of them,
    /// the error cites that override, as the likely cause.
    pub fn conflict(&self, others: &[&Self], complaint: impl AsRef<str>) -> CaseError {
        let overridden = [self].iter().chain(others).find_map(|entry| entry.node.overridden());
        self.error_at(overridden.unwrap_or(&self.node.origin), complaint.as_ref())
    }

    /// Reads a table that may have only its declared keys.
    pub fn table(&self) -> Result<Table<'a>, CaseError> {
        self.table_of(&self.kind.names())
    }

    /// Reads a table whose `known` keys depend on the rest of the case. The declaration must cover them.
    pub fn table_of(&self, known: &[&str]) -> Result<Table<'a>, CaseError> {
        let Value::Table(entries) = &self.node.value else { return Err(self.mismatch("a table")) };
        let Some((key, node)) = entries.iter().find(|(key, _)| !known.contains(&key.as_str())) else {
            return Ok(Table { entry: self.clone(), entries });
        };
        let complaint = nearest(key, known.iter().copied()).map_or(
            "is an unknown key; this table takes none".into(),
            |closest| {
                let hint = if closest.eq_ignore_ascii_case(key) { ", and letter case counts" } else { "" };
                format!("is an unknown key; the nearest known key is `{closest}`{hint}")
            },
        );
        Err(self.child(&excerpt(key), node, &Kind::Text).error(complaint))
    }

    /// The `type` of a value written `{ type = "wall", ... }`, or `"wall"` for short.
    pub fn variant(&self) -> Result<Self, CaseError> {
        match (&self.node.value, self.node.get("type")) {
            (Value::Text(_), _) => Ok(self.clone()),
            (_, Some(node)) => Ok(self.child("type", node, &Kind::Text)),
            (Value::Table(entries), None) => {
                let closest = nearest("type", entries.iter().map(|(key, _)| key.as_str()));
                let hint = closest.map(|key| format!("; its nearest key is `{}`", excerpt(key)));
                Err(self.error(format!("needs the key `type`{}", hint.unwrap_or_default())))
            }
            _ => Err(self.mismatch("a name in quotes or a table with a `type`")),
        }
    }

    /// The keys beside the `type`, once the [`Self::variant`] is known to be valid. The short form has none.
    pub fn parameters(&self) -> Result<Table<'a>, CaseError> {
        self.parameters_without(&[])
    }

    /// Reads the [`Self::parameters`], and counts the `excluded` keys as unknown.
    pub fn parameters_without(&self, excluded: &[&str]) -> Result<Table<'a>, CaseError> {
        let entry = Self { kind: self.kind.of_type(self.variant()?.text()?), ..self.clone() };
        let mut known = entry.kind.names();
        known.retain(|key| !excluded.contains(key));
        match self.node.value {
            Value::Text(_) => Ok(Table { entry, entries: NO_ENTRIES }),
            _ => entry.table_of(&known),
        }
    }

    /// The items of a list. `wanted` describes the list to a user who wrote something else.
    pub fn list(&self, wanted: &str) -> Result<Vec<Self>, CaseError> {
        let Value::List(items) = &self.node.value else { return Err(self.mismatch(wanted)) };
        let kind = self.kind.of_items();
        Ok(items.iter().enumerate().map(|(index, node)| self.child(&index.to_string(), node, kind)).collect())
    }

    /// The items of a list with one for each of the `dims` axes.
    pub fn items(&self, dims: usize) -> Result<Vec<Self>, CaseError> {
        let items = self.list(&format!("a list of {dims} entries"))?;
        match items.len() {
            given if given == dims => Ok(items),
            given => {
                let hint = if given > 3 { "; write decimals with a point" } else { "" };
                Err(self.error(format!("needs {dims} entries in a {dims}-D case, not {given}{hint}")))
            }
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.value, Value::Table(_))
    }

    pub fn text(&self) -> Result<&'a str, CaseError> {
        match &self.node.value {
            Value::Text(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                Err(self.error("is in an unknown encoding; save the file as UTF-8"))
            }
            Value::Text(text) => Ok(text),
            _ => Err(self.mismatch("text in quotes")),
        }
    }

    /// A name that is safe as a file name, and that is not among the `taken` ones, ignoring case.
    pub fn name<'t>(&self, mut taken: impl Iterator<Item = &'t str>) -> Result<String, CaseError> {
        let name = self.text()?;
        let is_word = name.starts_with(char::is_alphanumeric)
            && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        let complaint = if !is_word || name.len() > MAX_NAME_BYTES {
            format!("must be letters and digits, with `_` or `-` between them, up to {MAX_NAME_BYTES} bytes")
        } else if taken.any(|other| other.to_lowercase() == name.to_lowercase()) {
            "is used twice".into()
        } else {
            return Ok(name.into());
        };
        Err(self.error(format!("= \"{}\" {complaint}", excerpt(name))))
    }

    pub fn boolean(&self) -> Result<bool, CaseError> {
        let Value::Boolean(value) = self.node.value else { return Err(self.mismatch("true or false")) };
        Ok(value)
    }

    /// A vector of plain numbers, padded with zero.
    pub fn point(&self, dims: usize) -> Result<[f64; 3], CaseError> {
        Ok(self.vector(dims, Variables::None)?.map(|it| it.value([0.0; 3], 0.0)))
    }

    /// What the text stands for among `choices`.
    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T, CaseError> {
        let text = self.text()?;
        if let Some((_, value)) = choices.iter().find(|(name, _)| *name == text) {
            return Ok(value.clone());
        }
        if let Some((name, _)) = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim())) {
            return Err(self.error(format!("= \"{}\" must be written \"{name}\"", excerpt(text))));
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        Err(self.error(format!("= \"{}\" is not supported; use {}", excerpt(text), names.join(" or "))))
    }

    /// A finite number, or a quoted expression in `variables`.
    pub fn expression(&self, variables: Variables) -> Result<Expression, CaseError> {
        let expression = match &self.node.value {
            Value::Integer(value) => Expression::constant(*value as f64),
            Value::Float(value) => Expression::constant(*value),
            Value::Text(text) => Expression::parse(text, variables)
                .map_err(|error| self.error(format!("= \"{}\", {error}", excerpt(text))))?,
            _ => return Err(self.mismatch("a number or an expression in quotes")),
        };
        match expression.as_constant() {
            Some(value) if !value.is_finite() => Err(self.error(format!("must be finite, not {value}"))),
            _ => Ok(expression),
        }
    }

    pub fn number(&self) -> Result<f64, CaseError> {
        Ok(self.expression(Variables::None)?.value([0.0; 3], 0.0))
    }

    pub fn positive(&self) -> Result<f64, CaseError> {
        let value = self.number()?;
        if value > 0.0 { Ok(value) } else { Err(self.error(format!("must be positive, not {value:?}"))) }
    }

    pub fn non_negative(&self) -> Result<f64, CaseError> {
        let value = self.number()?;
        if value >= 0.0 { Ok(value) } else { Err(self.error(format!("must be 0 or more, not {value:?}"))) }
    }

    /// A whole number from `least` to `most`, which must be below 2⁵³.
    pub fn count(&self, least: u64, most: u64) -> Result<u64, CaseError> {
        let value = self.number()?;
        let whole = value.round();
        // A quotient such as "0.3/0.1" misses its whole number by round-off.
        if (value - whole).abs() > 8.0 * f64::EPSILON * whole.abs() {
            Err(self.error(format!("must be a whole number, not {value:?}")))
        } else if whole < least as f64 {
            Err(self.error(format!("must be at least {least}, not {whole}")))
        } else if whole > most as f64 {
            Err(self.error(format!("must be at most {most}")))
        } else {
            Ok(whole as u64)
        }
    }

    /// The fraction of its first residual that an iterative solver must reach.
    pub fn tolerance(&self) -> Result<f64, CaseError> {
        Some(self.positive()?)
            .filter(|&fraction| fraction < 1.0)
            .ok_or_else(|| self.error("is a fraction of the first residual, and must be below 1"))
    }

    /// The most iterations that a linear solver may take.
    pub fn iterations(&self) -> Result<usize, CaseError> {
        self.count(1, MAX_SOLVER_ITERATIONS).map(|count| count as usize)
    }

    /// A vector with an entry for each of the `dims` axes, padded with zero.
    pub fn vector(&self, dims: usize, variables: Variables) -> Result<[Expression; 3], CaseError> {
        let mut vector = zero_vector();
        for (component, item) in vector.iter_mut().zip(self.items(dims)?) {
            *component = item.expression(variables)?;
        }
        Ok(vector)
    }

    /// A vector that may vary in space and time.
    pub fn field(&self, dims: usize) -> Result<[Expression; 3], CaseError> {
        self.vector(dims, field_variables(dims))
    }

    /// A number that may vary in space and time.
    pub fn scalar_field(&self, dims: usize) -> Result<Expression, CaseError> {
        self.expression(field_variables(dims))
    }

    fn child(&self, key: &str, node: &'a Node, kind: &'a Kind) -> Self {
        Self { key: if self.key.is_empty() { key.into() } else { format!("{}.{key}", self.key) }, node, kind }
    }

    fn error_at(&self, origin: &Origin, complaint: &str) -> CaseError {
        match self.key.as_str() {
            "" => origin.error(format!("the case {complaint}")),
            key => origin.error(format!("`{key}` {complaint}")),
        }
    }

    fn mismatch(&self, wanted: &str) -> CaseError {
        let found = match &self.node.value {
            Value::Boolean(value) => value.to_string(),
            Value::Integer(value) => value.to_string(),
            Value::Float(value) => format!("{value:?}"),
            Value::Text(text) => format!("\"{}\"", excerpt(text)),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
        };
        self.error(format!("must be {wanted}, not {found}"))
    }
}

impl<'a> Table<'a> {
    /// The table as a value, for errors about it as a whole.
    pub fn entry(&self) -> &Entry<'a> {
        &self.entry
    }

    /// A debug build panics if `key` is not declared, whether or not the case has it.
    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        let kind = self.entry.kind.of_key(key);
        self.entries.iter().find(|(name, _)| name == key).map(|(_, node)| self.entry.child(key, node, kind))
    }

    pub fn require(&self, key: &str) -> Result<Entry<'a>, CaseError> {
        self.get(key).ok_or_else(|| match self.entry.key.as_str() {
            "" => self.entry.error(format!("needs a [{key}] section")),
            _ => self.entry.error(format!("needs the key `{key}`")),
        })
    }

    /// Reads `key` if the table has it.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Entry<'a>) -> Result<T, CaseError>,
    ) -> Result<Option<T>, CaseError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The one of the `choices` that `key` gives, or else the first.
    pub fn choice<T: Clone>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, CaseError> {
        self.get(key).map_or_else(|| Ok(choices[0].1.clone()), |entry| entry.choice(choices))
    }

    /// The one of `names` that `key` gives, or else the `default`.
    pub fn one_of(&self, key: &str, names: &[String], default: &str) -> Result<String, CaseError> {
        let choices: Vec<_> = names.iter().map(|name| (name.as_str(), name.as_str())).collect();
        Ok(self.optional(key, |entry| entry.choice(&choices))?.unwrap_or(default).into())
    }

    /// The table under `key`, which counts as empty if it is left out.
    pub fn section(&self, key: &str) -> Result<Self, CaseError> {
        self.section_of(key, &self.entry.kind.of_key(key).names())
    }

    /// A [`Self::section`] whose `known` keys depend on the rest of the case.
    pub fn section_of(&self, key: &str, known: &[&str]) -> Result<Self, CaseError> {
        let Some(entry) = self.get(key) else {
            let entry = self.entry.child(key, self.entry.node, self.entry.kind.of_key(key));
            return Ok(Self { entry, entries: NO_ENTRIES });
        };
        entry.table_of(known)
    }

    /// The `[[key]]` sections, of which there may be none, and at most `most`.
    pub fn sections(&self, key: &str, most: usize) -> Result<Vec<Self>, CaseError> {
        let Some(list) = self.get(key) else { return Ok(Vec::new()) };
        let entries = list.list(&format!("a list of [[{key}]] sections"))?;
        if entries.len() > most {
            return Err(list.error(format!("has {} sections; the limit is {most}", entries.len())));
        }
        entries.iter().map(Entry::table).collect()
    }

    /// In a table that is declared as alternatives, refuses every key outside the alternative that has `key`.
    pub fn only_alternative_with(&self, key: &str) -> Result<(), CaseError> {
        let kind = self.entry.kind;
        let own = kind.alternatives().iter().map(Kind::names).find(|names| names.contains(&key));
        let own = own.unwrap_or_default();
        match kind.names().iter().filter(|other| !own.contains(other)).find_map(|other| self.get(other)) {
            Some(other) => Err(other.error(format!("cannot stand beside `{key}`; remove one of them"))),
            None => Ok(()),
        }
    }

    /// Requires exactly one of two `keys`, and gives that key and its value.
    pub fn either<'k>(&self, keys: [&'k str; 2]) -> Result<(&'k str, Entry<'a>), CaseError> {
        let [first, second] = keys;
        match keys.map(|key| self.get(key)) {
            [Some(entry), None] => Ok((first, entry)),
            [None, Some(entry)] => Ok((second, entry)),
            [Some(_), Some(entry)] => Err(entry.error(format!("cannot stand beside `{first}`; keep one"))),
            [None, None] => Err(self.entry.error(format!("needs `{first}` or `{second}`"))),
        }
    }
}

fn field_variables(dims: usize) -> Variables {
    [Variables::Line, Variables::Plane, Variables::Space][dims - 1]
}

/// The default of every vector.
pub fn zero_vector() -> [Expression; 3] {
    [0.0; 3].map(Expression::constant)
}
