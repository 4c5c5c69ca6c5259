//! The keys of a case file, declared as data. The reader accepts only these, and the JSON Schema is made from them.

use serde_json::{Map, Value, json};

/// One key of a table.
#[derive(Clone)]
pub struct Key {
    name: &'static str,
    kind: Kind,
    /// One line, which an editor shows.
    description: &'static str,
    is_required: bool,
    default: Option<String>,
}

/// What a value may be.
#[derive(Clone)]
pub enum Kind {
    /// A number, or an expression in quotes.
    Number,
    /// A number for each axis.
    Vector,
    Text,
    Boolean,
    Choice(Vec<String>),
    List(Box<Kind>),
    Table(Vec<Key>),
    /// A table that also takes names which the case defines, such as those of its blocks, with values of one kind.
    OpenTable(Vec<Key>, Box<Kind>),
    /// Alternatives, none of which is itself `AnyOf`.
    AnyOf(Vec<Kind>),
}

pub fn optional(name: &'static str, kind: Kind, description: &'static str) -> Key {
    Key { name, kind, description, is_required: false, default: None }
}

/// A key that its table always needs. A key that is needed only beside certain others is declared
/// [`optional`], and the reader checks for it.
pub fn required(name: &'static str, kind: Kind, description: &'static str) -> Key {
    Key { is_required: true, ..optional(name, kind, description) }
}

/// A key for [`Table::choice`](super::Table::choice): the first of the `choices` is its default.
pub fn choice<T>(name: &'static str, choices: &[(&str, T)], description: &'static str) -> Key {
    optional(name, Kind::choice(choices), description).with_default(choices[0].0)
}

impl Key {
    /// Tells editors which choice the reader takes if the key is left out.
    pub fn with_default(self, choice: &str) -> Self {
        Self { default: Some(choice.into()), ..self }
    }

    fn schema(&self, least_dims: usize) -> (String, Value) {
        let mut schema = self.kind.schema(least_dims);
        schema["description"] = self.description.into();
        if let Some(default) = &self.default {
            schema["default"] = json!(default);
        }
        (self.name.into(), schema)
    }
}

impl Kind {
    pub fn choice<T>(choices: &[(&str, T)]) -> Self {
        Self::Choice(choices.iter().map(|choice| choice.0.into()).collect())
    }

    pub fn one_of(names: &[&str]) -> Self {
        Self::Choice(names.iter().map(|&name| name.into()).collect())
    }

    pub fn list(item: Self) -> Self {
        Self::List(item.into())
    }

    /// Sections written `[[name]]`.
    pub fn sections(keys: Vec<Key>) -> Self {
        Self::list(Self::Table(keys))
    }

    /// A table whose `type` decides its other keys. Each variant is some types and the keys that they take.
    /// A type that requires no key may be written as a string.
    pub fn variants<const N: usize>(variants: [(&[&str], Vec<Key>); N]) -> Self {
        let short = variants.iter().filter(|(_, keys)| keys.iter().all(|key| !key.is_required));
        let short = Vec::from_iter(short.flat_map(|(types, _)| types.iter().copied()));
        let tables = variants.map(|(types, mut keys)| {
            keys.push(required("type", Self::one_of(types), "The type, which decides the other keys"));
            Self::Table(keys)
        });
        Self::AnyOf((!short.is_empty()).then(|| Self::one_of(&short)).into_iter().chain(tables).collect())
    }

    /// The JSON Schema of a document of this kind.
    pub fn json_schema(&self, title: &str, least_dims: usize) -> String {
        let mut schema = self.schema(least_dims);
        schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
        schema["title"] = title.into();
        format!("{schema:#}")
    }

    fn schema(&self, least_dims: usize) -> Value {
        let table = |keys: &[Key], others: Value| {
            let required = Vec::from_iter(keys.iter().filter(|key| key.is_required).map(|key| key.name));
            let keys = Map::from_iter(keys.iter().map(|key| key.schema(least_dims)));
            json!({"type": "object", "properties": keys, "required": required, "additionalProperties": others})
        };
        match self {
            Self::Number => {
                json!({"type": ["number", "string"], "description": "A number, or an expression in quotes"})
            }
            Self::Vector => {
                json!({"type": "array", "minItems": least_dims, "maxItems": 3, "items": Self::Number.schema(least_dims)})
            }
            Self::Text => json!({"type": "string"}),
            Self::Boolean => json!({"type": "boolean"}),
            Self::Choice(names) => json!({"enum": names}),
            Self::List(item) => json!({"type": "array", "items": item.schema(least_dims)}),
            Self::Table(keys) => table(keys, false.into()),
            Self::OpenTable(keys, others) => table(keys, others.schema(least_dims)),
            Self::AnyOf(kinds) => {
                json!({"anyOf": Vec::from_iter(kinds.iter().map(|kind| kind.schema(least_dims)))})
            }
        }
    }

    pub(super) fn alternatives(&self) -> &[Self] {
        if let Self::AnyOf(kinds) = self { kinds } else { std::slice::from_ref(self) }
    }

    fn keys(&self) -> impl Iterator<Item = &Key> {
        self.alternatives().iter().flat_map(|kind| match kind {
            Self::Table(keys) | Self::OpenTable(keys, _) => &keys[..],
            _ => &[],
        })
    }

    /// The names of the declared keys, over all alternatives.
    pub(super) fn names(&self) -> Vec<&'static str> {
        self.keys().map(|key| key.name).collect()
    }

    /// The kind of the value under the key `name`.
    pub(super) fn of_key(&self, name: &str) -> &Self {
        let others = self
            .alternatives()
            .iter()
            .find_map(|it| if let Self::OpenTable(_, others) = it { Some(&**others) } else { None });
        declared(self.keys().find(|key| key.name == name).map(|key| &key.kind).or(others), name)
    }

    /// The kind of the items of a list or a vector.
    pub(super) fn of_items(&self) -> &Self {
        let list = self.alternatives().iter().find(|kind| matches!(kind, Self::List(_)));
        if let Some(Self::List(item)) = list { item } else { &Self::Number }
    }

    /// The table among the [`Self::variants`] that has the type `name`.
    pub(super) fn of_type(&self, name: &str) -> &Self {
        let names_it = |key: &Key| {
            key.name == "type"
                && matches!(&key.kind, Self::Choice(types) if types.iter().any(|it| it == name))
        };
        declared(self.alternatives().iter().find(|kind| kind.keys().any(names_it)), name)
    }
}

fn declared<'a>(kind: Option<&'a Kind>, name: &str) -> &'a Kind {
    debug_assert!(kind.is_some(), "`{name}` is read, but is not declared");
    kind.unwrap_or(&Kind::Text)
}
