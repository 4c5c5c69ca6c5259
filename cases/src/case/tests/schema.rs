use std::collections::HashSet;

use serde_json::{Value, json};

use super::*;

fn schema(names: &Names) -> Value {
    serde_json::from_str(&crate::case::schema(names)).unwrap()
}

/// The keys of every table within `schema`.
fn keys(schema: &Value) -> Vec<&String> {
    let own = schema["properties"].as_object().into_iter().flat_map(|table| table.keys());
    let fields = schema.as_object().into_iter().flat_map(|object| object.values());
    own.chain(fields.chain(schema.as_array().into_iter().flatten()).flat_map(keys)).collect()
}

#[test]
fn the_manual_names_every_key() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
    let pages = ["case-file", "domains", "bodies", "sampling", "solvers", "sharp", "lattice", "flow-parts"]
        .map(|page| std::fs::read_to_string(docs.join(format!("{page}.md"))).unwrap());
    let code = pages.iter().flat_map(|page| page.split('`').skip(1).step_by(2));
    let words: HashSet<_> =
        code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();
    let schema = schema(&Schemes::stock().names());
    let mut keys = keys(&schema);
    assert!(keys.iter().any(|key| *key == "gradient"));
    keys.retain(|key| !words.contains(key.as_str()));
    assert!(keys.is_empty(), "the manual lacks {keys:?}");
}

#[test]
fn the_schema_has_the_registered_operators_and_closed_tables() {
    let [advection, scalar_advection, delta] = ["a", "b", "c"].map(|name| vec![name.into()]);
    let schema = schema(&Names { advection, scalar_advection, delta, ..Schemes::stock().names() });
    for (pointer, expected) in [
        ("scheme/properties/advection/enum", json!(["a"])),
        ("scalar/items/properties/advection/enum", json!(["b"])),
        ("immersed/properties/delta/enum", json!(["c"])),
        ("scheme/properties/integrator/default", json!("rk3")),
        ("fluid/required", json!(["viscosity"])),
        ("fluid/additionalProperties", json!(false)),
        ("boundary/properties/x/anyOf/0/enum", json!(["periodic", "slip", "outflow", "wall", "pressure"])),
    ] {
        assert_eq!(schema["properties"].pointer(&format!("/{pointer}")), Some(&expected), "{pointer}");
    }
}

#[test]
#[cfg(debug_assertions)]
#[should_panic(expected = "`viscocity` is read, but is not declared")]
fn reading_an_undeclared_key_panics() {
    let source = Source::parse("cavity", CAVITY, &[], GALLERY).unwrap();
    let keys = halocline_flow::case::keys(&Schemes::stock().names());
    source.root(&keys).table().unwrap().section("fluid").unwrap().get("viscocity");
}
