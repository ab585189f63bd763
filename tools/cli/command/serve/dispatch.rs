//! From a request to its response: the checks, the body, the wait for a turn, and the route's own function.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, Request, Response, StatusCode};
use nearspan::Error;
use serde::Deserialize;
use tokio::time::timeout_at;

use super::Server;
use super::admission::Room;
use super::connections::{Peer, Phase};
use super::exchange::{Call, Failure, Outcome, Reply};
use super::routes::{Handler, Route};

/// How long the rest of a refused body is read for, beside the reply. A client that is cut off while it sends never
/// sees the reason.
const LINGER: Duration = Duration::from_secs(10);

/// On every response. The page has a policy of its own.
const HEADERS: [(header::HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

pub async fn respond(server: &Server, peer: &Arc<Peer>, request: Request<Incoming>) -> Response<Full<Bytes>> {
    *peer.phase.lock() = Phase::Receiving;
    let (head, mut body) = request.into_parts();
    let method = if head.method == Method::HEAD { &Method::GET } else { &head.method };
    let at_path = || server.routes.iter().filter(|route| route.id_in(head.uri.path()).is_some());
    let route = at_path().find(|route| route.method == method.as_str());
    // If the client leaves while this waits, the future is dropped, and the request is counted as such.
    let mut counted = server.metrics.begin(route);
    let mut is_sending = !head.headers.contains_key(header::EXPECT);
    let outcome = match (server.access.check_names(&head, peer.reached), route) {
        (Err(failure), _) => Err(failure),
        (Ok(()), Some(route)) => answer(server, peer, route, &head, &mut body, &mut is_sending).await,
        (Ok(()), None) => no_route(&head, &Vec::from_iter(at_path().map(|route| route.method))),
    };
    if is_sending && !body.is_end_stream() {
        tokio::spawn(tokio::time::timeout(LINGER, async move { while let Some(Ok(_)) = body.frame().await {} }));
    }
    let reply = outcome.unwrap_or_else(|failure| {
        if matches!(failure.status, StatusCode::INTERNAL_SERVER_ERROR | StatusCode::INSUFFICIENT_STORAGE) {
            server.terminal.warn(format_args!("{method} {}: {}", route.map_or("", |it| it.path), failure.message));
        }
        failure.into_reply()
    });
    counted.status = reply.status.as_u16();
    response(server, peer, reply)
}

fn no_route(head: &Parts, methods: &[&str]) -> Outcome {
    let (path, allowed) = (head.uri.path(), methods.join(", "));
    if methods.is_empty() {
        return Err(Failure::new(StatusCode::NOT_FOUND, format!("there is no route {path}; /openapi.json lists them")));
    }
    let failure = Failure::new(StatusCode::METHOD_NOT_ALLOWED, format!("{path} takes only {allowed}"));
    Ok(failure.into_reply().with_header(header::ALLOW, allowed))
}

/// Sets `is_sending` once a client that waits to be asked for its body has been.
async fn answer(
    server: &Server,
    peer: &Peer,
    route: &Route,
    head: &Parts,
    body: &mut Incoming,
    is_sending: &mut bool,
) -> Outcome {
    let (began, right) = (Instant::now(), server.access.right_of(head));
    right.require(route.needs)?;
    let cost = match route.handler {
        Handler::Constant(reply) => return server.contain(|| reply(server)),
        Handler::Answer(cost, _) => cost,
        Handler::Change(cost, _) => server.served.require_writable().map(|()| cost)?,
    };
    let (id, parameters) = (decoded(route.id_in(head.uri.path()).unwrap_or(""))?, parameters(route, head)?);
    let (most, mut room) = (server.limits.body_bytes, server.admission.room());
    check_size(body.size_hint().lower(), most)?;
    *is_sending = true;
    let read = timeout_at((began + server.limits.timeout).into(), read_body(body, most, &mut room)).await;
    let late = || Failure::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive within the server's --timeout");
    let call = Call { server, peer, right, began, id, parameters, body: read.map_err(|_| late())?? };

    let _place = server.admission.place(cost)?;
    let lane = server.admission.lane(cost, call.body.len());
    let turn = match lane.turns.try_acquire_many(lane.share) {
        Ok(turn) => turn,
        Err(_) => {
            let turn =
                timeout_at(call.deadline(timeout_ms(route, &call)).into(), lane.turns.acquire_many(lane.share)).await;
            turn.map_err(|_| Error::TimedOut)?.map_err(|_| Failure::busy())?
        }
    };
    match route.handler {
        Handler::Constant(reply) => reply(server),
        Handler::Answer(_, answer) => lane.run(|| server.contain(|| answer(&call))),
        Handler::Change(_, prepare) => {
            let change = lane.run(|| server.contain(|| prepare(&call)))?;
            drop(turn);
            server.commits.make(change, call.deadline(None)).await
        }
    }
}

/// What a query asks for, which holds for its wait too. The route reads the rest of the body, and tells of its faults.
fn timeout_ms(route: &Route, call: &Call) -> Option<u64> {
    #[derive(Deserialize)]
    struct Timed {
        timeout_ms: Option<u64>,
    }
    route.body.and_then(|_| call.json::<Timed>().ok()?.timeout_ms)
}

fn check_size(bytes: u64, most: usize) -> Outcome<()> {
    if bytes <= most as u64 {
        return Ok(());
    }
    let message =
        format!("the body is over the limit of {most} bytes; send it in parts, or raise the server's --max-body");
    Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, message))
}

/// Room is taken as the bytes arrive, so that a client cannot hold it by announcing them.
async fn read_body(body: &mut Incoming, most: usize, room: &mut Room) -> Outcome<Bytes> {
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|error| Failure::bad(format!("the body is broken off: {error}")))?;
        let data = frame.data_ref().map_or(&[][..], |data| data);
        check_size((bytes.len() + data.len()) as u64, most)?;
        room.take(data.len())?;
        bytes.extend_from_slice(data);
    }
    Ok(bytes.into())
}

fn decoded(escaped: &str) -> Outcome<String> {
    let text = percent_encoding::percent_decode_str(escaped).decode_utf8();
    text.map(String::from).map_err(|_| Failure::bad(format!("{escaped:?} in the address is not UTF-8")))
}

/// An unknown one is refused, since a misspelled option would otherwise have no effect in silence.
fn parameters(route: &Route, head: &Parts) -> Outcome<Vec<(String, String)>> {
    let parameter = |pair: &str| {
        let pair = pair.replace('+', " ");
        let (name, value) = pair.split_once('=').unwrap_or((&pair, "true"));
        let (name, known) = (decoded(name)?, Vec::from_iter(route.parameters.iter().map(|known| known.name)));
        if !known.contains(&name.as_str()) {
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            return Err(Failure::bad(format!("unknown parameter {name:?}; this route takes {known}")));
        }
        Ok((name, decoded(value)?))
    };
    head.uri.query().unwrap_or("").split('&').filter(|pair| !pair.is_empty()).map(parameter).collect()
}

/// A reply's bytes, which take room until the client has read them.
struct Outgoing {
    body: std::borrow::Cow<'static, str>,
    peer: Arc<Peer>,
    _room: Room,
}

impl AsRef<[u8]> for Outgoing {
    fn as_ref(&self) -> &[u8] {
        self.body.as_bytes()
    }
}

impl Drop for Outgoing {
    fn drop(&mut self) {
        let mut phase = self.peer.phase.lock();
        if matches!(*phase, Phase::Sending(_)) {
            *phase = Phase::Idle;
        }
    }
}

fn response(server: &Server, peer: &Arc<Peer>, reply: Reply) -> Response<Full<Bytes>> {
    let mut room = server.admission.room();
    room.force(reply.body.len());
    *peer.phase.lock() = Phase::Sending(Instant::now());
    let body = Bytes::from_owner(Outgoing { body: reply.body, peer: peer.clone(), _room: room });
    let mut response = Response::new(Full::new(body));
    *response.status_mut() = reply.status;
    let headers = response.headers_mut();
    for (name, value) in HEADERS.into_iter().chain([(header::CONTENT_TYPE, reply.content_type)]) {
        headers.insert(name, HeaderValue::from_static(value));
    }
    for (name, value) in reply.headers {
        HeaderValue::from_str(&value).into_iter().for_each(|value| drop(headers.insert(&name, value)));
    }
    response
}
