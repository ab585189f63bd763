//! `nearspan serve`, on loopback. Every reply that a test gets through `Served::ask` is held to the API's description.

mod answers;
mod client;
mod description;
mod safety;
mod writes;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use client::{Client, Response};
use serde_json::Value;

use crate::support::*;

/// A running server. Dropping it kills it.
struct Served {
    process: Option<Child>,
    address: String,
    description: Value,
}

fn command(dir: &Scratch, line: &str) -> Command {
    let mut command = dir.command(&format!("serve {line} --listen 127.0.0.1:0"), &[]);
    command.env_remove("NEARSPAN_TOKEN").env_remove("NEARSPAN_READ_TOKEN");
    command
}

#[track_caller]
fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < Duration::from_secs(120), "it never came about");
        std::thread::sleep(Duration::from_millis(2));
    }
}

impl Served {
    fn start(dir: &Scratch, line: &str) -> Self {
        Self::spawn(&mut command(dir, line))
    }

    fn spawn(command: &mut Command) -> Self {
        let (mut process, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let Some(address) = line.trim_end().strip_prefix("http://").map(String::from) else {
            panic!("it did not start: {}", Ran::from(process.wait_with_output().unwrap()).err);
        };
        let mut served = Self { process: Some(process), address, description: Value::Null };
        served.description = served.connect().ask("GET /openapi.json", "").unwrap().json();
        served
    }

    fn connect(&self) -> Client {
        Client::connect(&self.address).unwrap()
    }

    #[track_caller]
    fn ask_with(&self, line: &str, headers: &[&str], body: impl AsRef<[u8]>) -> Response {
        let mut client = self.connect();
        let response = client.send(line, headers, body.as_ref()).and_then(|()| client.receive()).unwrap();
        description::check(&self.description, line, &response);
        response
    }

    /// The JSON of a reply that must have this status. `null` stands for no body.
    #[track_caller]
    fn ask(&self, status: u16, line: &str, body: Value) -> Value {
        let response = self.ask_with(line, &[], if body.is_null() { String::new() } else { body.to_string() });
        assert_eq!(response.status, status, "{line}: {}", response.body);
        response.json()
    }

    #[track_caller]
    fn get(&self, path: &str) -> Value {
        self.ask(200, &format!("GET {path}"), Value::Null)
    }

    fn metric(&self, name: &str) -> f64 {
        self.ask_with("GET /metrics", &[], "").metric(name)
    }

    fn signal(&self, name: &str) {
        let id = self.process.as_ref().unwrap().id().to_string();
        assert!(Command::new("sh").args(["-c", "kill -s $0 $1", name, &id]).status().unwrap().success());
    }

    fn wait(mut self) -> Ran {
        self.process.take().unwrap().wait_with_output().unwrap().into()
    }

    #[track_caller]
    fn stop(self) -> Ran {
        self.signal("TERM");
        self.wait().ok()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.process.iter_mut().for_each(|process| drop(process.kill().and_then(|()| process.wait())));
    }
}
