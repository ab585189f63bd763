//! `nearspan serve`: the index over HTTP.
//!
//! A request passes through these in order:
//!
//! | File | Does |
//! |---|---|
//! | `connections` | Accepts, speaks HTTP, notices clients that have left, and ends on a signal |
//! | `dispatch` | Finds the request's row in `routes`, asks `access`, reads the body, and waits for a turn in `admission` |
//! | `queries`, `documents`, `tasks`, `about` | Answer a `Call` by the library's blocking calls |
//! | `commits` | Gathers the changes of all clients into one commit |
//!
//! `openapi` describes the API from `routes` and from the types of `requests` and `replies`. `served` has the index.

mod about;
mod access;
mod admission;
mod commits;
mod connections;
mod dispatch;
mod documents;
mod exchange;
mod metrics;
mod openapi;
mod page;
mod queries;
mod replies;
mod requests;
mod routes;
mod schema;
mod served;
mod shared_shapes;
mod task_work;
mod tasks;
#[cfg(test)]
mod tests;
mod upload;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use access::{Access, Tokens};
use admission::Admission;
use commits::Commits;
use connections::Listener;
use metrics::Metrics;
use nearspan::{Error, Result};
use routes::Route;
use served::Served;
use tasks::Tasks;

use super::args::Serve;
use super::terminal::Terminal;
use super::{Context, output};

/// The least memory that an index takes.
const LEAST_INDEX_MEMORY: usize = 16 << 20;
/// Longer than any request, and short enough to add to the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Clone, Copy)]
struct Limits {
    body_bytes: usize,
    matches: usize,
    queue: usize,
    timeout: Duration,
}

impl Limits {
    /// The most that an upload's documents may take, once it is unpacked, and that a reply's matches may.
    fn unpacked_bytes(&self) -> usize {
        self.body_bytes.saturating_mul(4)
    }
}

/// What all requests share.
struct Server {
    routes: &'static [Route],
    limits: Limits,
    access: Access,
    admission: Admission,
    served: Served,
    commits: Commits,
    tasks: Tasks,
    metrics: Metrics,
    terminal: Terminal,
}

pub fn serve(context: &Context, args: &Serve) -> Result<()> {
    let tokens = Tokens::from_environment()?;
    // A refused or taken address must leave no new index behind, so it comes first.
    let listener = Listener::bind(access::addresses(&args.listen, &tokens)?, context.options.threads)?;
    let server = Server::open(context, args, tokens, routes::ROUTES)?;
    output::print(format_args!("http://{}\n", listener.address()))?;
    context.terminal.say(format_args!(
        "Serving {} to {}. Open that address in a browser; Ctrl-C ends it.",
        nearspan::report::printable(&args.index.to_string_lossy()),
        if args.write { "read and write" } else { "read" }
    ));
    server.run(listener, &context.options.stop)
}

impl Server {
    fn open(context: &Context, args: &Serve, tokens: Tokens, routes: &'static [Route]) -> Result<Self> {
        let mut options = context.options.clone();
        let memory = options.memory;
        // A signal must let the calls finish that are under way. The library refuses a memory that is too small.
        (options.stop, options.memory) = (Arc::default(), (memory / 8 * 3).max(LEAST_INDEX_MEMORY.min(memory)));
        let limits = Limits {
            body_bytes: args.max_body.unwrap_or((memory / 32).max(1 << 20)),
            matches: args.max_matches as usize,
            queue: args.max_queue.into(),
            timeout: args.timeout.min(LONGEST_TIMEOUT),
        };
        if limits.body_bytes == 0 || limits.timeout.is_zero() {
            return Err(Error::Invalid("--max-body and --timeout must be above 0".into()));
        }
        if args.write && tokens.admit_only_readers() {
            context.terminal.warn("only NEARSPAN_READ_TOKEN is set, so no client can write; set NEARSPAN_TOKEN too");
        }
        Ok(Self {
            routes,
            limits,
            access: Access::new(tokens, &args.listen, &args.allow_host)?,
            tasks: Tasks::new(args.backups.as_deref())?,
            served: Served::open(&args.index, args.write, options.clone())?,
            admission: Admission::new(&limits, options.threads, memory)?,
            commits: Commits::new(),
            metrics: Metrics::default(),
            terminal: context.terminal.clone(),
        })
    }

    /// Serves until `stop` is set, finishes what is under way, and closes the index.
    fn run(self, listener: Listener, stop: &AtomicBool) -> Result<()> {
        let server = Arc::new(self);
        std::thread::scope(|scope| {
            scope.spawn(|| commits::work(&server));
            scope.spawn(|| tasks::work(&server));
            scope.spawn(|| server.served.follow(&server.terminal));
            listener.serve(&server, stop);
            server.commits.close();
            server.tasks.close(&server.terminal);
            server.served.stop_following();
        });
        Arc::into_inner(server).map_or(Ok(()), |server| server.served.close())
    }
}
