//! What a route gets and gives: a call, and its reply or failure.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::str::FromStr;
use std::time::{Duration, Instant};

use hyper::StatusCode;
use hyper::body::Bytes;
use hyper::header::{self, HeaderName};
use nearspan::{Cancel, Error};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::super::output::Inert;
use super::super::wording::for_request;
use super::Server;
use super::access::Right;
use super::connections::{Peer, Phase};
use super::replies::Problem;

pub type Outcome<T = Reply> = Result<T, Failure>;

/// The status under which a request is counted whose client has left. No client gets it.
pub const CLIENT_LEFT: u16 = 499;

/// A request that has been admitted.
pub struct Call<'a> {
    pub server: &'a Server,
    pub peer: &'a Peer,
    pub right: Right,
    pub began: Instant,
    /// What stands for `{id}` in the route's path.
    pub id: String,
    /// Those of the query string, in order.
    pub parameters: Vec<(String, String)>,
    pub body: Bytes,
}

impl Call<'_> {
    pub fn json<T: DeserializeOwned>(&self) -> Outcome<T> {
        let malformed = |cause: &dyn Display| Failure::bad(format!("the body: {cause}; /openapi.json describes it"));
        // A struct would also be read from a list of its fields.
        if !self.body.trim_ascii_start().starts_with(b"{") {
            return Err(malformed(&"this is no JSON object"));
        }
        serde_json::from_slice(&self.body).map_err(|error| malformed(&error))
    }

    /// Every value of a parameter.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &String> {
        self.parameters.iter().filter(move |(own, _)| own == name).map(|(_, value)| value)
    }

    pub fn parameter<T: FromStr<Err: Display>>(&self, name: &str) -> Outcome<Option<T>> {
        match Vec::from_iter(self.values(name))[..] {
            [] => Ok(None),
            [value] => {
                value.parse().map(Some).map_err(|error| Failure::bad(format!("{name}={value}: {}", for_request(error))))
            }
            _ => Err(Failure::bad(format!("the parameter {name} is given twice"))),
        }
    }

    /// A request may ask for less time than the server's limit.
    pub fn deadline(&self, timeout_ms: Option<u64>) -> Instant {
        self.began + timeout_ms.map_or(Duration::MAX, Duration::from_millis).min(self.server.limits.timeout)
    }

    /// What ends the library's calls at the deadline, or once the client has left.
    pub fn cancel(&self, timeout_ms: Option<u64>) -> Cancel {
        let cancel = Cancel::after(self.deadline(timeout_ms).saturating_duration_since(Instant::now()));
        *self.peer.phase.lock() = Phase::Working(cancel.clone());
        cancel
    }
}

pub struct Reply {
    pub status: StatusCode,
    pub content_type: &'static str,
    pub headers: Vec<(HeaderName, Cow<'static, str>)>,
    pub body: Cow<'static, str>,
}

impl Reply {
    pub fn text(content_type: &'static str, body: impl Into<Cow<'static, str>>) -> Self {
        Self { status: StatusCode::OK, content_type, headers: Vec::new(), body: body.into() }
    }

    pub fn json(value: &impl Serialize) -> Outcome {
        let json = serde_json::to_string(value).map_err(Failure::internal)?;
        Ok(Self::text("application/json", format!("{}\n", Inert(&json))))
    }

    pub fn with_header(mut self, name: HeaderName, value: impl Into<Cow<'static, str>>) -> Self {
        self.headers.push((name, value.into()));
        self
    }
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub status: StatusCode,
    pub message: String,
}

impl Failure {
    pub fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    pub fn bad(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn internal(message: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }

    pub fn busy() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the server has as much work as it can hold; try again in a moment")
    }

    pub fn into_reply(self) -> Reply {
        let body = Reply::json(&Problem { message: self.message }).map_or_else(|_| "{}".into(), |reply| reply.body);
        let reply = Reply { status: self.status, ..Reply::text("application/json", body) };
        match self.status {
            StatusCode::UNAUTHORIZED => reply.with_header(header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::SERVICE_UNAVAILABLE => reply.with_header(header::RETRY_AFTER, "1"),
            _ => reply,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match &error {
            Error::Input { .. } | Error::Invalid(_) => StatusCode::BAD_REQUEST,
            Error::TimedOut => StatusCode::GATEWAY_TIMEOUT,
            Error::Interrupted => StatusCode::from_u16(CLIENT_LEFT).unwrap_or(StatusCode::BAD_REQUEST),
            Error::Locked { .. } | Error::NotAnIndex { .. } => StatusCode::SERVICE_UNAVAILABLE,
            Error::Io { source, .. } if source.kind() == ErrorKind::StorageFull => StatusCode::INSUFFICIENT_STORAGE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, for_request(error))
    }
}

impl Server {
    /// Runs work whose panic is to fail nothing else. Its message goes to the log.
    pub fn contain<T>(&self, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            self.terminal.warn(super::super::panics::describe(&*panic));
            self.metrics.count_panic();
            Err(Failure::internal("a fault in nearspan ended this work; please report it, with the server's log"))
        })
    }
}
