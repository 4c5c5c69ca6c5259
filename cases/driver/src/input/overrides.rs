//! Applies `--set KEY=VALUE` to a document.

use super::document::{self, MAX_NESTING, Node, Value};
use super::error::{CaseError, Origin, excerpt};

/// (section, key, alternatives): setting the key removes its alternatives, which would contradict or hide it.
const DISPLACED: [(&str, &str, &[&str]); 7] = [
    ("time", "end", &["steps"]),
    ("time", "steps", &["end"]),
    ("time", "dt", &["cfl"]),
    ("time", "cfl", &["dt"]),
    ("boundary", "x", &["x_min", "x_max"]),
    ("boundary", "y", &["y_min", "y_max"]),
    ("boundary", "z", &["z_min", "z_max"]),
];

/// Sets one value, creating the tables on its way. The reader checks later that the key is known.
pub fn apply(document: &mut Node, setting: &str) -> Result<(), CaseError> {
    let origin = Origin::Override(setting.into());
    let (path, text) =
        split(setting).ok_or_else(|| origin.error("expected KEY=VALUE, as in time.steps=10"))?;
    if path.len() > MAX_NESTING {
        return Err(origin.error(format!("a key may have at most {MAX_NESTING} parts")));
    }
    let value = match document::parse_value(text, &origin) {
        Err(_) if !text.starts_with(['[', '{', '"', '\'']) => {
            Node { value: Value::Text(text.into()), origin: origin.clone() }
        }
        parsed => parsed?,
    };
    let mut node = document;
    for (depth, key) in path.iter().enumerate() {
        match &path[..] {
            [section, _] if depth == 1 => displace(node, section, key),
            [section, ..] if depth == 1 && section == "boundary" => spell_out_side(node, key, &origin),
            _ => {}
        }
        let parent = path[..depth].join(".");
        node = child(node, key, &origin).map_err(|cause| origin.error(format!("`{parent}` {cause}")))?;
    }
    *node = value;
    Ok(())
}

/// The parts of the key, and the value. Quotes protect dots and equals signs in a part.
fn split(setting: &str) -> Option<(Vec<String>, &str)> {
    let (mut path, mut part, mut quote) = (Vec::new(), String::new(), None);
    for (offset, character) in setting.char_indices() {
        match (quote, character) {
            (Some(open), _) if character == open => quote = None,
            (None, '"' | '\'') if part.is_empty() => quote = Some(character),
            (None, '.' | '=') if part.trim().is_empty() => return None,
            (None, '.' | '=') => {
                path.push(std::mem::take(&mut part).trim().into());
                if character == '=' {
                    let value = setting[offset + 1..].trim();
                    return (!value.is_empty()).then_some((path, value));
                }
            }
            _ => part.push(character),
        }
    }
    None
}

fn displace(table: &mut Node, section: &str, key: &str) {
    if let Value::Table(entries) = &mut table.value
        && let Some((.., displaced)) = DISPLACED.iter().find(|rule| (rule.0, rule.1) == (section, key))
    {
        entries.retain(|(name, _)| !displaced.contains(&name.as_str()));
    }
}

/// Gives `side` a table of its own, so that `boundary.y_max.velocity` works beside `y = "wall"`.
fn spell_out_side(boundary: &mut Node, side: &str, origin: &Origin) {
    let axis = side.trim_end_matches("_min").trim_end_matches("_max");
    let Some(mut current) = boundary.get(side).or(boundary.get(axis)).cloned() else { return };
    if let Value::Text(_) = current.value {
        current.value = Value::Table(vec![("type".into(), current.clone())]);
    }
    if let Ok(slot) = child(boundary, side, origin) {
        *slot = current;
    }
}

/// The entry `key` of a table, made if missing, or the item of a list with that name or index.
fn child<'a>(node: &'a mut Node, key: &str, origin: &Origin) -> Result<&'a mut Node, String> {
    match &mut node.value {
        Value::Table(entries) => {
            let index = entries.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
                // Bodies and scalars cannot be made key by key, so their lists start empty.
                let is_list = matches!(key, "body" | "scalar");
                let value = if is_list { Value::List(Vec::new()) } else { Value::Table(Vec::new()) };
                entries.push((key.into(), Node { value, origin: origin.clone() }));
                entries.len() - 1
            });
            Ok(&mut entries[index].1)
        }
        Value::List(items) => {
            let named = items.iter().position(|item| name(item) == Some(key));
            match named.or(key.parse().ok().filter(|&index| index < items.len())) {
                Some(index) => Ok(&mut items[index]),
                None if items.is_empty() => Err("has no entries".into()),
                None => {
                    let label = |(index, item)| name(item).map_or_else(|| format!("{index}"), excerpt);
                    let labels: Vec<_> = items.iter().enumerate().map(label).collect();
                    Err(format!("has no entry `{}`; it has {}", excerpt(key), labels.join(", ")))
                }
            }
        }
        _ => Err(format!("is a single value, so it has no `{}`", excerpt(key))),
    }
}

fn name(item: &Node) -> Option<&str> {
    match &item.get("name")?.value {
        Value::Text(name) => Some(name),
        _ => None,
    }
}
