//! The safe defaults, the limits, and bad requests.

use serde_json::{Value, json};

use super::{Served, command};
use crate::support::*;

fn with_mill() -> Scratch {
    let dir = Scratch::new();
    dir.write_records("mill.jsonl", [("mill", MILL)]);
    dir.run("index idx mill.jsonl").ok();
    dir
}

#[test]
fn it_does_not_start_beyond_loopback_without_a_token_nor_with_an_empty_one() {
    let dir = Scratch::new();
    // No machine has this address, so even without the refusal nothing could listen there.
    let mut elsewhere = dir.command("serve idx --write --listen 192.0.2.1:0", &[]);
    let elsewhere = elsewhere.env_remove("NEARSPAN_TOKEN").env_remove("NEARSPAN_READ_TOKEN");
    Ran::from(elsewhere.output().unwrap()).fails(1, &["without a token", "NEARSPAN_TOKEN"]);
    Ran::from(command(&dir, "idx --write").env("NEARSPAN_TOKEN", "").output().unwrap()).fails(1, &["not empty"]);
    Ran::from(command(&dir, "idx").output().unwrap()).fails(1, &["idx"]);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    dir.run(&format!("serve idx --write --listen {}", taken.local_addr().unwrap())).fails(1, &["cannot listen"]);
    assert!(!dir.path("idx").exists());
}

#[test]
fn every_route_with_data_needs_a_token_and_every_change_the_full_one() {
    let dir = with_mill();
    let tokens = [("NEARSPAN_TOKEN", "full-secret"), ("NEARSPAN_READ_TOKEN", "read-secret")];
    let served = Served::spawn(command(&dir, "idx --write").envs(tokens));
    let changing = ["addDocuments", "deleteDocument", "startTask", "cancelTask"].map(Value::from);
    for (path, methods) in served.description["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let line = format!("{} {}", method.to_uppercase(), path.replace("{id}", "x"));
            let refusal = |token: &str| {
                let status = served.ask_with(&line, &[&format!("Authorization: Bearer {token}")], "").status;
                [401, 403].contains(&status).then_some(status)
            };
            let (stranger, reader) = (path.starts_with("/v1/"), changing.contains(&operation["operationId"]));
            let (stranger, reader) = (stranger.then_some(401), reader.then_some(403));
            let tokens = ["", "full-secre", "full-secrett", "read-secret", "full-secret"];
            assert_eq!(tokens.map(refusal), [stranger, stranger, stranger, reader, None], "{line}");
        }
    }
    assert_eq!(served.ask_with("GET /v1/stats", &[], "").header("WWW-Authenticate"), Some("Bearer"));
    assert_eq!(served.metric("documents"), 0.0);
    assert_eq!(
        served.ask_with("GET /v1/server", &["Authorization: bearer read-secret"], "").json()["can_write"],
        false
    );
    assert!(!served.stop().err.contains("secret"));
}

#[test]
fn a_foreign_host_or_origin_is_refused_and_so_is_a_write_that_the_server_was_not_started_for() {
    let served = Served::start(&with_mill(), "idx --allow-host books.example");
    for (header, status) in [
        ("Host: other.example", 403),
        ("Origin: https://other.example", 403),
        ("Origin: null", 403),
        ("Host: books.example:80", 200),
        ("Origin: http://localhost:3000", 200),
    ] {
        assert_eq!(served.ask_with("POST /v1/search", &[header], json!({"text": MILL}).to_string()).status, status);
    }
    served.ask(403, "POST /v1/documents", json!({"id": "a", "text": MILL}));
    served.ask(403, "DELETE /v1/documents/mill", Value::Null);
    ["compact", "backup"].iter().for_each(|kind| _ = served.ask(403, "POST /v1/tasks", json!({"kind": kind})));
    assert_eq!(served.get("/v1/server")["tasks"], json!(["verify"]));
    for line in ["GET /", "GET /v1/documents/mill", "GET /absent"] {
        let response = served.ask_with(line, &[], "");
        assert!(response.header("Content-Security-Policy").unwrap().contains("default-src 'none'"));
        assert_eq!(response.header("X-Content-Type-Options"), Some("nosniff"));
    }
}

#[test]
fn a_bad_request_gets_its_status_and_a_message_and_leaves_the_connection_usable() {
    let dir = with_mill();
    let served = Served::start(&dir, "idx --write --max-body 1K");
    let (mut client, large) = (served.connect(), "x".repeat(4 << 20));
    for (line, body, status, words) in [
        ("POST /v1/search", "", 400, "no JSON object"),
        ("POST /v1/search", r#"{"text": 1}"#, 400, "must be a string"),
        ("POST /v1/search", r#"{"text": "a", "treshold": 1}"#, 400, "treshold"),
        ("POST /v1/search", r#"{"text": "a", "threshold": 2}"#, 400, "\"threshold must be"),
        ("POST /v1/search", r#"{"text": "a", "where": "year"}"#, 400, "FIELD OP VALUE"),
        ("POST /v1/search", r#"{"text": "a", "ignore": ["b"]}"#, 400, "for scan and screen"),
        ("POST /v1/scan", r#"{"text": "a", "count": true}"#, 400, "of a search"),
        ("POST /v1/scan", r#"{"text": "a", "timeout_ms": 0}"#, 504, "deadline"),
        ("POST /v1/tasks", r#"{"kind": "backup", "path": "copy"}"#, 400, "unknown field"),
        ("POST /v1/documents", "{\"id\": 1, \"text\": \"a\"}\n{\"id\": 2", 400, ":2: "),
        ("POST /v1/documents", "{\"id\": 1, \"text\": \"a\"}\n{\"id\": 1, \"text\": \"b\"}", 400, "has come before"),
        ("POST /v1/documents?nmae=a.txt", "a", 400, "unknown parameter"),
        ("POST /v1/documents", &"{\"text\": \"a\"}\n".repeat(70), 413, "its documents take"),
        ("POST /v1/documents", &large, 413, "limit of 1024 bytes"),
        ("GET /v1/documents/%FF", "", 400, "UTF-8"),
        ("GET /v1/tasks/7", "", 404, "tasks"),
        ("PUT /v1/search", "", 405, "POST"),
        ("GET /v2", "", 404, "openapi.json"),
    ] {
        let response = client.ask(line, body).unwrap();
        super::description::check(&served.description, line, &response);
        assert!(response.status == status && response.body.contains(words), "{line}: {response:?}");
    }
    let chunks = format!("{}0\r\n\r\n", format!("200\r\n{}\r\n", &large[..512]).repeat(3));
    assert_eq!(served.ask_with("POST /v1/scan", &["Transfer-Encoding: chunked"], chunks).status, 413);
    for announced in [&["Content-Length: 9999", "Expect: 100-continue"][..], &["Content-Length: 9999"]] {
        assert_eq!(served.ask_with("POST /v1/scan", announced, "").status, 413);
    }
    assert_eq!(served.get("/v1/stats")["documents"], 1);
}

#[test]
fn a_files_name_is_never_opened() {
    let dir = with_mill();
    let served = Served::start(&dir, "idx");
    dir.write("notes.txt", "on the disk");
    let name = dir.path("notes.txt").display().to_string();
    let extracted = served.ask_with(&format!("POST /v1/extract?name={name}"), &[], "in the body").json();
    assert_eq!(extracted["documents"], json!([{"id": name, "text": "in the body", "meta": {}}]));
    assert_eq!(dir.read("notes.txt"), "on the disk");
}

#[test]
fn in_a_flood_each_request_is_answered_rightly_or_told_to_come_back() {
    let dir = with_mill();
    let served = Served::start(&dir, "idx --threads 1 --max-queue 1 --memory 32M");
    let body = json!({"text": format!("{} {MILL}", prose(1, 20_000))});
    let expected = served.ask(200, "POST /v1/scan", body.clone());
    let flood = || {
        let mut clients = Vec::from_iter((0..20).map(|_| served.connect()));
        clients.iter_mut().for_each(|client| client.send("POST /v1/scan", &[], body.to_string().as_bytes()).unwrap());
        let replies = Vec::from_iter(clients.iter_mut().map(|client| client.receive().unwrap()));
        let (refused, answered): (Vec<_>, Vec<_>) = replies.into_iter().partition(|reply| reply.status == 503);
        assert!(!answered.is_empty() && answered.iter().all(|reply| reply.json() == expected));
        assert!(refused.iter().all(|reply| reply.header("Retry-After") == Some("1")));
        refused.into_iter().next()
    };
    super::description::check(&served.description, "POST /v1/scan", &super::eventually(flood));
    super::eventually(|| (served.metric("held_bytes") + served.metric("requests_admitted") == 0.0).then_some(()));
}
