//! The API's description in OpenAPI 3.1, made from the table of routes and the types that they take and give.

use serde_json::{Map, Value, json};

use super::Server;
use super::access::Right;
use super::admission::Cost;
use super::exchange::{Outcome, Reply};
use super::replies::Problem;
use super::routes::{Gives, Handler, Route};
use super::schema::{Components, Shape};

pub fn show(server: &Server) -> Outcome {
    let (mut paths, mut components) = (json!({}), Components::new());
    for route in server.routes {
        paths[route.path][route.method.to_lowercase()] = operation(route, &mut components);
    }
    let about = "Finds near-duplicate passages inside documents. Later releases may add routes and fields.";
    Reply::json(&json!({
        "openapi": "3.1.0",
        "info": {"title": "nearspan", "version": env!("CARGO_PKG_VERSION"), "description": about},
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }))
}

fn content(media_type: &str, schema: Value) -> Value {
    json!({media_type: {"schema": schema}})
}

fn operation(route: &Route, components: &mut Components) -> Value {
    let mut parameters = Vec::from_iter(route.parameters.iter().map(|parameter| {
        let schema = (parameter.shape)(components);
        json!({"name": parameter.name, "in": "query", "description": parameter.meaning, "schema": schema})
    }));
    if route.path.ends_with("{id}") {
        parameters.push(json!({"name": "id", "in": "path", "required": true, "schema": String::describe(components)}));
    }
    let gives = match route.gives {
        Gives::Json(describe) => content("application/json", describe(components)),
        Gives::Text(media_type) => content(media_type, String::describe(components)),
    };
    let mut responses = Map::from_iter([(route.status.to_string(), json!({"description": "Done", "content": gives}))]);
    let problem = content("application/json", Problem::describe(components));
    for (status, meaning) in failures(route) {
        responses.insert(status.to_string(), json!({"description": meaning, "content": problem}));
    }
    let mut operation =
        json!({"operationId": route.name, "summary": route.summary, "parameters": parameters, "responses": responses});
    if route.needs > Right::None {
        // The empty choice is for a server that has no token.
        operation["security"] = json!([{"token": []}, {}]);
    }
    let file = || content("application/octet-stream", json!({"type": "string", "format": "binary"}));
    let takes = route.body.map(|describe| content("application/json", describe(components)));
    if let Some(takes) = takes.or_else(|| route.takes_file.then(file)) {
        operation["requestBody"] = json!({"required": true, "content": takes});
    }
    operation
}

/// The errors that a route can give.
fn failures(route: &Route) -> impl Iterator<Item = (u16, &'static str)> {
    let reads_request = !matches!(route.handler, Handler::Constant(_));
    let queues = reads_request && !matches!(route.handler, Handler::Answer(Cost::Brief, _));
    let all = [
        (400, reads_request, "The request is malformed, or has an impossible value"),
        (401, route.needs > Right::None, "The token is missing or wrong"),
        (403, true, "The Host or Origin is foreign, or the write is not allowed"),
        (404, route.path.ends_with("{id}"), "There is none with this id"),
        (408, route.takes_body(), "The body did not arrive in time"),
        (413, reads_request, "The body, or what it unpacks to, is over the limit"),
        (500, true, "The index is damaged, a read or write failed, or nearspan has a fault"),
        (503, queues || route.needs > Right::None, "The server is full; try again as Retry-After says"),
        (504, reads_request, "The deadline has passed, and nothing was changed"),
        (507, matches!(route.handler, Handler::Change(..)), "The disk is full"),
    ];
    all.into_iter().filter_map(|(status, applies, meaning)| applies.then_some((status, meaning)))
}
