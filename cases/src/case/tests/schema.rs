use std::collections::HashSet;

use halocline_driver::input::OPENED;
use serde_json::{Map, Value};

use super::*;

/// The schemas that `node` stands for, with references followed and alternatives spread out.
fn alternatives<'a>(root: &'a Value, node: &'a Value) -> Vec<&'a Value> {
    match (node["$ref"].as_str(), node["anyOf"].as_array()) {
        (Some(target), _) => alternatives(root, root.pointer(&target[1..]).unwrap()),
        (_, Some(each)) => each.iter().flat_map(|it| alternatives(root, it)).collect(),
        _ => Vec::from_iter(node.is_object().then_some(node)),
    }
}

fn children<'a>(root: &'a Value, nodes: &[&'a Value], key: &str) -> Vec<&'a Value> {
    let child = |node: &'a Value| match key.parse::<usize>() {
        Ok(_) => &node["items"],
        Err(_) => node["properties"].get(key).unwrap_or(&node["additionalProperties"]),
    };
    nodes.iter().flat_map(|node| alternatives(root, child(node))).collect()
}

fn tables(node: &Value) -> Vec<&Map<String, Value>> {
    let below =
        node.as_object().into_iter().flat_map(Map::values).chain(node.as_array().into_iter().flatten());
    node["properties"].as_object().into_iter().chain(below.flat_map(tables)).collect()
}

#[test]
fn the_schema_has_the_keys_of_the_reader_and_no_others() {
    let names = Schemes::stock().names();
    OPENED.set(Some(Vec::new()));
    for (name, _) in GALLERY.list() {
        load(name).unwrap();
    }
    // What no case of the gallery has. A table is opened before its file is missed.
    for setting in [
        "solver={}",
        "grid={}",
        "probe=[{}]",
        "body.0.reference={}",
        "body.0.position={path='none'}",
        "body.0.rotation={angle={path='none',column='a'}}",
        "body.0.shape={type='markers',path='none'}",
        "boundary.y_min={type='pressure'}",
    ] {
        parse(CAVITY, &[setting]).ok();
    }
    parse(GALLERY.text("sphere-demo").unwrap(), &["body.0.shape={type='cylinder'}"]).unwrap_err();

    let (root, mut seen): (Value, _) =
        (serde_json::from_str(&super::super::schema(&names)).unwrap(), HashSet::new());
    for (table, keys) in OPENED.take().unwrap() {
        let nodes = table.split_terminator('.').fold(vec![&root], |nodes, key| children(&root, &nodes, key));
        for key in keys {
            assert!(!children(&root, &nodes, &key).is_empty(), "the schema lacks `{key}` in `{table}`");
            seen.extend(nodes.iter().filter_map(|node| node["properties"].get(&key)).map(std::ptr::from_ref));
        }
    }
    for (key, node) in tables(&root).into_iter().flatten() {
        assert!(seen.contains(&std::ptr::from_ref(node)), "the reader never asked for `{key}`: {node}");
    }
    assert_eq!(root["properties"]["scheme"]["properties"]["advection"]["enum"], Value::from(names.advection));
}
