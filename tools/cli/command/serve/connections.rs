//! Listening, the life of a connection, and the end of them all.
//!
//! A light request is answered on the thread that read it, which saves two hand-overs. Nothing reads a working request's
//! connection, so the listener's thread looks at those sockets now and then, and cancels the call of a client that is gone.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Shutdown, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;
use std::time::{Duration, Instant};

use hyper::header::{CONNECTION, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use nearspan::{Cancel, Error, Result};
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::watch;

use super::{Server, dispatch};

/// Further clients wait to be accepted.
const MAX_CONNECTIONS: usize = 1024;
/// Beyond this many, a connection is closed after its reply, so that idle ones keep nobody out.
const MAX_KEPT_CONNECTIONS: usize = 768;
/// For a request's line and headers. The longest id fits, with every byte escaped.
const MAX_HEAD_BYTES: usize = 64 << 10;
/// How long a client may take to send the next request's head, or to read a reply.
const PATIENCE: Duration = Duration::from_secs(60);
/// The same once the server is stopping.
const LAST_PATIENCE: Duration = Duration::from_secs(5);
const LOOK_EVERY: Duration = Duration::from_millis(25);
/// These threads only read and write sockets. One that starts on a call is replaced meanwhile.
const MAX_SOCKET_THREADS: usize = 4;
/// The readers of nested formats count on the stack of a main thread.
pub const STACK_BYTES: usize = 8 << 20;

/// What a connection is doing.
#[derive(Default)]
pub enum Phase {
    /// It waits for the head of a request.
    #[default]
    Idle,
    /// It has a request, and its own deadline.
    Receiving,
    Working(Cancel),
    Sending(Instant),
}

/// One client's connection.
pub struct Peer {
    /// A second handle on it.
    socket: std::net::TcpStream,
    /// The server's address, as the client reached it.
    pub reached: IpAddr,
    pub phase: Mutex<Phase>,
}

impl Peer {
    /// Cancels the call of a client that has left, and drops one that does not read its reply.
    fn look(&self, patience: Duration) {
        match &*self.phase.lock() {
            Phase::Working(cancel) if self.has_left() => cancel.cancel(),
            Phase::Sending(since) if since.elapsed() > patience => drop(self.socket.shutdown(Shutdown::Both)),
            _ => {}
        }
    }

    fn has_left(&self) -> bool {
        let is_lasting = |error: io::Error| !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted);
        self.socket.peek(&mut [0]).map_or_else(is_lasting, |bytes| bytes == 0)
    }
}

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    runtime: Runtime,
}

impl Listener {
    /// Listens at the first address that can be had.
    pub fn bind(addresses: Vec<SocketAddr>, threads: usize) -> Result<Self> {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        builder.worker_threads(threads.clamp(1, MAX_SOCKET_THREADS)).thread_stack_size(STACK_BYTES);
        let runtime = builder.enable_all().build().map_err(|error| Error::io("the server's threads", error))?;
        let listen = |address: SocketAddr| {
            let (_within, socket) =
                (runtime.enter(), if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?);
            socket.set_reuseaddr(true)?;
            socket.bind(address)?;
            let socket = socket.listen(MAX_CONNECTIONS as u32)?;
            io::Result::Ok((socket.local_addr()?, socket))
        };
        let mut problem = "--listen names no address".into();
        for address in addresses {
            match listen(address) {
                Ok((address, socket)) => return Ok(Self { socket, address, runtime }),
                Err(error) => problem = format!("cannot listen at {address}: {error}; choose another with --listen"),
            }
        }
        Err(Error::Invalid(problem))
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Returns once `stop` has been set and the requests that were under way are answered.
    pub fn serve(self, server: &Arc<Server>, stop: &AtomicBool) {
        let (Self { socket, runtime, .. }, (stopping, _)) = (self, watch::channel(false));
        let mut peers = Vec::<Arc<Peer>>::new();
        let look = |peers: &mut Vec<Arc<Peer>>, patience| {
            peers.retain(|peer| Arc::strong_count(peer) > 1);
            peers.iter().for_each(|peer| peer.look(patience));
            server.metrics.connections.store(peers.len(), Relaxed);
        };
        runtime.block_on(async {
            let mut next_look = tokio::time::Instant::now();
            // The flag is cleared, so that it takes a second signal to end the process without waiting.
            while !stop.swap(false, Relaxed) {
                if next_look <= tokio::time::Instant::now() || peers.len() >= MAX_CONNECTIONS {
                    look(&mut peers, PATIENCE);
                    next_look = tokio::time::Instant::now() + LOOK_EVERY;
                }
                let accepted = match peers.len() < MAX_CONNECTIONS {
                    true => tokio::time::timeout_at(next_look, socket.accept()).await.ok(),
                    false => None,
                };
                match accepted.map(|accepted| with_peer(accepted?.0)) {
                    Some(Ok((stream, peer))) => {
                        peers.push(peer.clone());
                        tokio::spawn(converse(server.clone(), stream, peer, stopping.subscribe()));
                    }
                    Some(Err(error)) if is_the_clients(&error) => {}
                    // Such as a lack of file descriptors, which passes as connections end.
                    _ => tokio::time::sleep_until(next_look).await,
                }
            }
            drop(socket);
            server.terminal.say("Finishing what is under way. A second signal ends the server without that.");
            stopping.send_replace(true);
            let began = Instant::now();
            while !peers.is_empty() {
                tokio::time::sleep(LOOK_EVERY / 5).await;
                look(&mut peers, LAST_PATIENCE);
                let is_stalled =
                    |peer: &&Arc<Peer>| began.elapsed() > LAST_PATIENCE && matches!(*peer.phase.lock(), Phase::Idle);
                peers.iter().filter(is_stalled).for_each(|peer| drop(peer.socket.shutdown(Shutdown::Both)));
            }
        });
    }
}

fn is_the_clients(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset | ErrorKind::NotConnected)
}

fn with_peer(stream: TcpStream) -> io::Result<(TcpStream, Arc<Peer>)> {
    stream.set_nodelay(true)?;
    let socket = std::os::fd::AsFd::as_fd(&stream).try_clone_to_owned()?.into();
    let peer = Peer { socket, reached: stream.local_addr()?.ip(), phase: Mutex::default() };
    Ok((stream, Arc::new(peer)))
}

/// Answers one connection's requests, until it ends or, once the server is stopping, has none under way.
async fn converse(server: Arc<Server>, stream: TcpStream, peer: Arc<Peer>, mut stopping: watch::Receiver<bool>) {
    let (server, peer) = (&*server, &peer);
    let service = service_fn(|request| async move {
        let mut response = dispatch::respond(server, peer, request).await;
        if server.metrics.connections.load(Relaxed) > MAX_KEPT_CONNECTIONS {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        Ok::<_, Infallible>(response)
    });
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(MAX_HEAD_BYTES)
        .title_case_headers(true);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    let mut stopped = pin!(stopping.changed());
    // An error here is a client that left or spoke no HTTP, and has been told so if it could be.
    let has_ended = std::future::poll_fn(|context| match connection.as_mut().poll(context) {
        Poll::Ready(_) => Poll::Ready(true),
        Poll::Pending => stopped.as_mut().poll(context).map(|_| false),
    });
    if !has_ended.await {
        connection.as_mut().graceful_shutdown();
        drop(connection.await);
    }
}
