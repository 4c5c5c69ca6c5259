//! A TOML document in which every value knows the line or override that it came from.

use toml::de::{DeTable, DeValue};

use super::error::{CaseError, Origin, excerpt};

/// Far deeper than any case, and shallow enough for every walk over the document to recurse.
pub const MAX_NESTING: usize = 16;

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub enum Value {
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    /// Keys and values in the order of the file.
    Table(Vec<(String, Node)>),
}

impl Node {
    /// The value of `key`, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    /// An override that set this value or a part of it.
    pub fn overridden(&self) -> Option<&Origin> {
        match (&self.origin, &self.value) {
            (Origin::Override(_), _) => Some(&self.origin),
            (_, Value::List(items)) => items.iter().find_map(Self::overridden),
            (_, Value::Table(entries)) => entries.iter().find_map(|(_, node)| node.overridden()),
            _ => None,
        }
    }

    fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Boolean(value) => (*value).into(),
            Value::Integer(value) => (*value).into(),
            Value::Float(value) => (*value).into(),
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(entries) => {
                toml::Value::Table(entries.iter().map(|(key, node)| (key.clone(), node.to_toml())).collect())
            }
        }
    }
}

/// Parses the text of a whole file.
pub fn parse(file: &str, text: &str) -> Result<Node, CaseError> {
    let source = Source::new(text, Origin::file(file));
    let table = DeTable::parse(text).map_err(|error| source.syntax_error(&error))?;
    source.node(&DeValue::Table(table.into_inner()), source.origin.clone(), 0)
}

/// Parses one value, such as the right side of an override.
pub fn parse_value(text: &str, origin: &Origin) -> Result<Node, CaseError> {
    let source = Source::new(text, origin.clone());
    let value = DeValue::parse(text).map_err(|error| source.syntax_error(&error))?;
    source.node(value.get_ref(), origin.clone(), 0)
}

/// The document as TOML text that reads back to the same values.
pub fn write(document: &Node) -> Result<String, CaseError> {
    toml::to_string(&document.to_toml()).map_err(|error| document.origin.error(error.to_string()))
}

/// Advice for a line of invalid TOML, if a word processor, a locale or a spreadsheet is the likely cause.
fn syntax_hint(line: &str) -> Option<&'static str> {
    let code = line.split('#').next().unwrap_or_default();
    let has_decimal_comma = !code.contains('[')
        && code.as_bytes().array_windows().any(|it| matches!(it, [b'0'..=b'9', b',', b'0'..=b'9']));
    let is_unquoted_expression = code.contains('=')
        && code.split(['"', '\'']).step_by(2).any(|bare| bare.contains(['/', '*', '^', '(']));
    [
        (code.contains(char::REPLACEMENT_CHARACTER), "its encoding is unknown, so save the file as UTF-8"),
        (code.contains(['“', '”', '„', '‘', '’']), "use straight quotes"),
        (code.contains(['−', '–']), "write a minus as `-`"),
        (code.contains(['\u{a0}', '\u{202f}', '\u{200b}']), "the line has a space that is not a plain one"),
        (has_decimal_comma, "write decimals with a point, and no separator of thousands"),
        (code.contains(';'), "separate entries by commas, and start a comment with `#`"),
        (code.contains('\\'), "write a path with `/`, or between single quotes"),
        (is_unquoted_expression, "put an expression in quotes, as in \"1/50\""),
        (!code.contains(['=', '[', ']', '{', '}', '"']), "start a title or a remark with `#`"),
    ]
    .into_iter()
    .find_map(|(shows, hint)| (shows && !code.trim().is_empty()).then_some(hint))
}

struct Source<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    origin: Origin,
}

impl<'a> Source<'a> {
    fn new(text: &'a str, origin: Origin) -> Self {
        Self { text, line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(), origin }
    }

    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    fn syntax_error(&self, error: &toml::de::Error) -> CaseError {
        let message = format!("invalid TOML: {}", error.message());
        let Some(span) = error.span() else { return self.origin.error(message) };
        let line = self.line(span.start);
        let text = self.text.lines().nth(line - 1).unwrap_or_default();
        let hint = syntax_hint(text).map(|hint| format!("; {hint}")).unwrap_or_default();
        self.origin.line(line).error(format!("{message}{hint}\n    {}", excerpt(text)).trim_end())
    }

    fn node(&self, value: &DeValue, origin: Origin, depth: usize) -> Result<Node, CaseError> {
        if depth > MAX_NESTING {
            return Err(origin.error(format!("tables and lists may nest at most {MAX_NESTING} deep")));
        }
        let child = |value, offset| self.node(value, self.origin.line(self.line(offset)), depth + 1);
        let out_of_range = |number: &str| origin.error(format!("{} is out of range", excerpt(number)));
        let value = match value {
            DeValue::Boolean(value) => Value::Boolean(*value),
            DeValue::Integer(number) => Value::Integer(
                i64::from_str_radix(number.as_str(), number.radix())
                    .map_err(|_| out_of_range(number.as_str()))?,
            ),
            DeValue::Float(number) => {
                Value::Float(number.as_str().parse().map_err(|_| out_of_range(number.as_str()))?)
            }
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(date) => {
                return Err(origin.error(format!("{date} is a date, which no key takes")));
            }
            DeValue::Array(items) => {
                let nodes = items.iter().map(|item| child(item.get_ref(), item.span().start));
                Value::List(nodes.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.span().start);
                let nodes = entries.into_iter().map(|(key, value)| {
                    Ok((key.get_ref().to_string(), child(value.get_ref(), key.span().start)?))
                });
                Value::Table(nodes.collect::<Result<_, CaseError>>()?)
            }
        };
        Ok(Node { value, origin })
    }
}
