//! The JSON Schema of case files.

use halocline_flow::case::Names;

/// Written by hand, for its descriptions. A test holds its keys to those that the reader knows.
const SCHEMA: &str = include_str!("schema.json");

/// The schema, with the operators that are registered.
pub fn schema(Names { advection, scalar_advection, delta }: &Names) -> String {
    let lists = [("ADVECTION", advection), ("SCALAR_ADVECTION", scalar_advection), ("DELTA", delta)];
    lists.into_iter().fold(SCHEMA.trim_end().into(), |schema: String, (place, names)| {
        schema.replace(&format!("[\"{place}\"]"), &serde_json::Value::from(&names[..]).to_string())
    })
}
