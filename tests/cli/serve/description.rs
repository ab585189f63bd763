//! Holds replies to `/openapi.json`, more strictly than a client would: a field that it does not name is a fault too.

use serde_json::{Value, json};

use super::Served;
use super::client::Response;
use crate::support::*;

/// The first way in which a value does not fit a schema.
fn misfit(description: &Value, schema: &Value, value: &Value) -> Option<String> {
    if let Some(reference) = schema["$ref"].as_str() {
        return misfit(description, description.pointer(&reference[1..]).expect(reference), value);
    }
    if let Some(choices) = schema["anyOf"].as_array() {
        let misfits = choices.iter().map(|choice| misfit(description, choice, value)).collect::<Option<Vec<_>>>();
        return misfits.map(|misfits| misfits.join(", and "));
    }
    let fits = match (schema["type"].as_str().expect("a schema has a type"), value) {
        ("array", Value::Array(items)) => return items.iter().find_map(|it| misfit(description, &schema["items"], it)),
        ("object", Value::Object(fields)) => {
            let required = schema["required"].as_array().into_iter().flatten().map(|name| name.as_str().unwrap());
            let missing = required.filter(|name| !fields.contains_key(*name)).map(|name| format!("{name} is missing"));
            let wrong = fields.iter().filter_map(|(name, field)| match schema.get("properties")?.get(name) {
                Some(own) => misfit(description, own, field).map(|misfit| format!("{name}: {misfit}")),
                None => Some(format!("{name} is not described")),
            });
            return missing.chain(wrong).next();
        }
        ("string", Value::String(_)) => schema["enum"].as_array().is_none_or(|words| words.contains(value)),
        ("integer", _) => value.is_u64() || (value.is_i64() && schema["minimum"].is_null()),
        ("number", Value::Number(_)) | ("boolean", Value::Bool(_)) => true,
        _ => false,
    };
    (!fits).then(|| format!("{value} does not fit {schema}"))
}

#[track_caller]
pub fn check(description: &Value, line: &str, response: &Response) {
    let (method, target) = line.split_once(' ').unwrap();
    let path = target.split('?').next().unwrap();
    let is_its = |own: &str| own == path || own.strip_suffix("{id}").is_some_and(|start| path.starts_with(start));
    let mut paths = description["paths"].as_object().unwrap().iter().filter(|(own, _)| is_its(own));
    let Some(operation) = paths.find_map(|(_, methods)| methods.get(method.to_lowercase())) else {
        return assert!(matches!(response.status, 404 | 405) && response.json()["message"].is_string(), "{response:?}");
    };
    let media_type = response.header("Content-Type").unwrap().split(';').next().unwrap();
    let schema = &operation["responses"][response.status.to_string()]["content"][media_type]["schema"];
    assert!(schema.is_object(), "{line} is not said to give {response:?}");
    let value = if media_type == "application/json" { response.json() } else { response.body.clone().into() };
    assert_eq!(misfit(description, schema, &value), None, "{line}");
}

#[test]
fn the_check_finds_a_missing_a_further_and_a_mistyped_field() {
    let served = Served::start(&Scratch::new(), "idx --write");
    let schema = json!({"$ref": "#/components/schemas/Source"});
    let fits = |value| misfit(&served.description, &schema, &value).is_none();
    assert!(fits(json!({"doc": "a", "covered": 0.5})));
    let wrong = [json!({"doc": "a"}), json!({"doc": "a", "covered": 1, "more": 1}), json!({"doc": 1, "covered": 1})];
    assert_eq!(wrong.map(fits), [false; 3]);
}

#[test]
fn a_query_takes_every_flag_that_shapes_the_commands_answer() {
    let dir = Scratch::new();
    let served = Served::start(&dir, "idx --write");
    let fields = &served.description["components"]["schemas"]["Query"]["properties"];
    let of_the_process = ["html", "csv", "summary", "clean", "contaminated", "fail-on-match"];
    for job in ["search", "scan", "screen"] {
        let help = dir.run(&format!("{job} --help")).ok().out;
        let results = help.split_once("Results:\n").unwrap().1.split("\n\n").next().unwrap();
        let flags = Vec::from_iter(results.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next()));
        assert!(flags.contains(&"where"), "{help}");
        for flag in flags.into_iter().filter(|flag| !of_the_process.contains(flag)) {
            assert!(fields[flag.replace('-', "_")].is_object(), "the server lacks --{flag} of {job}");
        }
    }
}
