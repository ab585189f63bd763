//! Changes, tasks, and how the server ends.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use nearspan::{Index, Options};
use serde_json::{Value, json};

use super::client::Client;
use super::{Served, command, eventually};
use crate::support::*;

fn counts(reply: &Value) -> [u64; 5] {
    ["added", "replaced", "unchanged", "deleted", "skipped"].map(|field| reply[field].as_u64().unwrap())
}

#[test]
fn uploads_give_the_documents_that_index_would() {
    let dir = Scratch::new();
    let served = Served::start(&dir, "idx --write");
    dir.write("page.html", format!("<html><body><p>{MILL}</p></body></html>"));
    dir.write("rows.csv", "key,body,year\nk1,one row,1900\nk1,the same key,1901\n");
    dir.shell("tar czf both.tgz page.html").ok();
    let upload = |name: &str, options: &str| {
        let body = std::fs::read(dir.path(name)).unwrap();
        counts(&served.ask_with(&format!("POST /v1/documents?name={name}{options}"), &[], body).json())
    };
    assert_eq!([upload("page.html", ""), upload("page.html", "")], [[1, 0, 0, 0, 0], [0, 0, 1, 0, 0]]);
    assert_eq!(upload("both.tgz", ""), [1, 0, 0, 0, 0]);
    assert_eq!(upload("rows.csv", "&text_field=body&id_field=key&on_error=skip"), [1, 0, 0, 0, 1]);
    dir.run("index same page.html both.tgz").ok();
    dir.run("index same rows.csv --text-field body --id-field key --on-error skip").ok();
    assert_eq!(dir.json("export idx"), dir.json("export same"));

    assert_eq!(counts(&served.ask(200, "POST /v1/documents", json!({"id": "k1", "text": "new"}))), [0, 1, 0, 0, 0]);
    assert_eq!(counts(&served.ask(200, "DELETE /v1/documents/k1", Value::Null)), [0, 0, 0, 1, 0]);
    served.ask(404, "DELETE /v1/documents/k1", Value::Null);
    for text in ["one without an id", "and another"] {
        assert_eq!(counts(&served.ask(200, "POST /v1/documents", json!({"text": text}))), [1, 0, 0, 0, 0]);
    }
    served.stop();
    assert_eq!(dir.stats("idx")["documents"], 4);
}

#[test]
fn an_uploaded_item_keeps_its_fields() {
    let dir = Scratch::new();
    let served = Served::start(&dir, "idx --write");
    let item = json!({"id": "item", "question": MILL, "answer": prose(1, 60)});
    served.ask(200, "POST /v1/documents?text_field=question&text_field=answer", item);
    let found =
        served.ask(200, "POST /v1/screen", json!({"text": format!("{BEFORE}{MILL}{AFTER}"), "each_field": true}));
    assert_eq!(found["matches"][0]["field"], "question");
}

#[test]
fn clients_share_commits_and_each_gets_its_own_counts() {
    let dir = Scratch::new();
    let served = Served::start(&dir, "idx --write");
    let (mut clients, mut round) = (Vec::from_iter((1..=8).map(|_| served.connect())), 0);
    eventually(|| {
        round += 1;
        for (records, client) in (1..).zip(&mut clients) {
            let record = |line| format!("{}\n", json!({"id": format!("{round}/{records}/{line}"), "text": MILL}));
            client.send("POST /v1/documents", &[], (0..records).map(record).collect::<String>().as_bytes()).unwrap();
        }
        (1..).zip(&mut clients).for_each(|(records, it)| assert_eq!(it.receive().unwrap().json()["added"], records));
        (served.metric("commits_total") < served.metric("writes_total")).then_some(())
    });
    assert_eq!(dir.stats("idx")["documents"], round * 36);
}

/// Adds pairs of documents and deletes some, until the server is gone. Returns what each id is acknowledged to be.
fn write_until_killed(mut client: Client, name: String, acknowledged: &AtomicU64) -> BTreeMap<String, Option<String>> {
    let mut known = BTreeMap::new();
    for number in 0.. {
        let (ids, text) = (["a", "b"].map(|half| format!("{name}-{number}{half}")), prose(number, 30));
        let lines = ids.iter().map(|id| format!("{}\n", json!({"id": id, "text": text}))).collect::<String>();
        let Ok(added) = client.ask("POST /v1/documents", &lines) else { break };
        assert_eq!(added.json()["added"], 2, "{added:?}");
        known.extend(ids.clone().map(|id| (id, Some(text.clone()))));
        if number % 3 == 1 {
            known.remove(&ids[1]);
            let Ok(deleted) = client.ask(&format!("DELETE /v1/documents/{}", ids[1]), "") else { break };
            assert_eq!(deleted.status, 200);
            known.insert(ids[1].clone(), None);
        }
        acknowledged.fetch_add(1, Relaxed);
    }
    known
}

#[test]
fn no_acknowledged_write_is_lost_when_the_server_is_killed_among_writers() {
    let (dir, mut rng, mut known) = (Scratch::new(), fastrand::Rng::with_seed(3), BTreeMap::new());
    for round in 0..rounds(8) {
        let (served, acknowledged, enough) = (Served::start(&dir, "idx --write"), &AtomicU64::new(0), rng.u64(1..30));
        std::thread::scope(|scope| {
            let write = |writer| {
                let client = served.connect();
                scope.spawn(move || write_until_killed(client, format!("{round}-{writer}"), acknowledged))
            };
            let writers = Vec::from_iter((0..4).map(write));
            eventually(|| (acknowledged.load(Relaxed) >= enough).then_some(()));
            drop(served);
            known.extend(writers.into_iter().flat_map(|writer| writer.join().unwrap()));
        });
        let searcher = Index::open(dir.path("idx"), &Options::default()).unwrap().searcher().unwrap();
        let stored = BTreeMap::from_iter(searcher.documents().map(Result::unwrap).map(|it| (it.id, it.text)));
        known.iter().for_each(|(id, text)| assert_eq!(stored.get(id), text.as_ref(), "{id}"));
        // A request that got no reply is there whole, or not at all.
        for (id, other) in stored.keys().map(|id| (id, id.replace('a', "c").replace('b', "a").replace('c', "b"))) {
            assert!(stored.contains_key(&other) || (id.ends_with('a') && known.contains_key(id)), "{id}");
        }
    }
    dir.run("verify idx").ok();
}

#[test]
fn sigterm_finishes_the_request_that_is_under_way_and_takes_no_other() {
    let dir = Scratch::new();
    let (served, body) = (Served::start(&dir, "idx --write"), json!({"id": "mill", "text": MILL}).to_string());
    let (mut idle, mut busy) = (served.connect(), served.connect());
    idle.ask("GET /health", "").unwrap();
    busy.send("POST /v1/documents", &[&format!("Content-Length: {}", body.len()), "Expect: 100-continue"], b"")
        .unwrap();
    assert_eq!(busy.receive().unwrap().status, 100);
    served.signal("TERM");
    assert!(idle.receive().is_err());
    busy.0.get_mut().write_all(body.as_bytes()).unwrap();
    assert_eq!(busy.receive().unwrap().json()["added"], 1);
    served.wait().ok();
    assert_eq!(dir.run("get idx mill").out, MILL);
    assert_tidy(&dir.path("idx"));
}

#[test]
fn tasks_run_in_order_and_end_with_their_results() {
    let dir = Scratch::new();
    dir.write_bulky_records("bulky.jsonl", 0..8, 100);
    dir.run("index idx bulky.jsonl").ok();
    let served = Served::start(&dir, "idx --write --backups copies");
    served.ask(200, "DELETE /v1/documents/3", Value::Null);
    let start = |kind| served.ask(202, "POST /v1/tasks", json!({"kind": kind}))["id"].as_str().unwrap().to_owned();
    let ended =
        |id: String| eventually(|| Some(served.get(&format!("/v1/tasks/{id}"))).filter(|it| it["message"].is_string()));
    let tasks = ["compact", "verify", "backup"].map(start).map(ended);
    assert!(tasks.iter().all(|task| task["state"] == "done" && task["progress"] == 1.0), "{tasks:?}");
    assert_eq!(served.get("/v1/tasks")["tasks"], json!(tasks));
    assert_eq!([&served.get("/v1/stats")["deleted_documents"], &tasks[1]["result"]["ok"]], [&json!(0), &json!(true)]);
    let copy = format!("copies/{}", tasks[2]["result"]["name"].as_str().unwrap());
    assert_eq!(dir.json(&format!("export {copy}")), dir.json("export idx"));

    dir.shell("mv copies kept && touch copies").ok();
    assert_eq!(ended(start("backup"))["state"], "failed");
    let (largest, _) = dir.files("idx").into_iter().max_by_key(|file| file.1).unwrap();
    std::fs::OpenOptions::new().write(true).open(largest).unwrap().write_all(b"damage").unwrap();
    assert_eq!(ended(start("verify"))["result"]["ok"], false);
}

#[test]
fn writes_go_on_after_one_has_failed() {
    let dir = Scratch::new();
    let own = command(&dir, "idx --write");
    let mut limited = std::process::Command::new("bash");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 256; exec \"$0\" \"$@\"", BINARY]).args(own.get_args());
    limited.current_dir(dir.path("")).stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped());
    let served = Served::spawn(&mut limited);
    served.ask(200, "POST /v1/documents", json!({"id": "before", "text": MILL}));
    let ballast: String = std::iter::repeat_with(fastrand::alphanumeric).take(400_000).collect();
    served.ask(500, "POST /v1/documents", json!({"id": "large", "text": MILL, "ballast": ballast}));
    served.get("/v1/documents/before");
    served.ask(200, "POST /v1/documents", json!({"id": "after", "text": MILL}));
    assert_eq!(served.get("/v1/stats")["documents"], 2);
}
