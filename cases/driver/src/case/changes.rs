//! The keys in which a case differs from an earlier one.

use std::collections::BTreeMap;

use toml::Value;

use super::Case;
use crate::input::excerpt;

/// Changes in these keys are not reported: they are the usual reason to resume.
const STOPS: [&str; 2] = ["time.end", "time.steps"];

impl<S> Case<S> {
    /// Describes each key that differs from the `earlier` text of the case, and for which `counts` is true.
    pub(crate) fn changes_since(&self, earlier: &str, counts: impl Fn(&str) -> bool) -> Vec<String> {
        let [mut before, now] = [earlier, &self.text].map(|text| {
            let mut keys = BTreeMap::new();
            flatten("", &Value::Table(text.parse().unwrap_or_default()), &mut keys);
            keys.retain(|key, _| !STOPS.contains(&key.as_str()) && counts(key));
            keys
        });
        let changed = now.iter().filter_map(|(key, now)| match before.remove(key) {
            // A new key set to "auto" is not reported, so that results still resume after a gallery case gains one.
            None if now == "\"auto\"" => None,
            None => Some(format!("{key} = {} is new", excerpt(now))),
            Some(before) => {
                (before != *now).then(|| format!("{key} was {} and is {}", excerpt(&before), excerpt(now)))
            }
        });
        let mut changes = Vec::from_iter(changed);
        changes.extend(before.iter().map(|(key, before)| format!("{key} = {} is gone", excerpt(before))));
        changes
    }
}

/// Keys are spelt as for `--set`.
fn flatten(key: &str, value: &Value, keys: &mut BTreeMap<String, String>) {
    let below = |name: &str| if key.is_empty() { name.into() } else { format!("{key}.{name}") };
    match value {
        Value::Table(table) => table.iter().for_each(|(name, value)| flatten(&below(name), value, keys)),
        Value::Array(items) if items.iter().all(Value::is_table) => {
            for (index, item) in items.iter().enumerate() {
                let name = item.get("name").and_then(Value::as_str).map_or(index.to_string(), String::from);
                flatten(&below(&name), item, keys);
            }
        }
        _ => _ = keys.insert(key.into(), value.to_string()),
    }
}
