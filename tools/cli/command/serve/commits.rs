//! Grouped commits: one thread takes all the changes that wait, commits them with one sync, and only then replies.
//!
//! No change waits for company. Those that arrive during a commit make up the next one, so the groups grow with the load.

use std::time::Instant;

use crossbeam::channel::{Receiver, Sender};
use nearspan::{Changes, Document, Error, Writer};
use tokio::sync::oneshot;

use super::Server;
use super::admission::Room;
use super::documents::absent;
use super::exchange::{Failure, Outcome, Reply};
use super::replies::Changed;

pub enum Edit {
    Add(Vec<Document>),
    Delete(String),
}

/// What one request changes: all of it, or nothing.
pub struct Change {
    pub edit: Edit,
    /// As far as it is known before the commit.
    pub reply: Changed,
    pub _room: Room,
}

struct Waiting {
    change: Change,
    deadline: Instant,
    client: oneshot::Sender<Outcome<Changed>>,
}

/// `None` asks the thread to end. The places in the server's queue bound its length.
pub struct Commits(Sender<Option<Waiting>>, Receiver<Option<Waiting>>);

impl Commits {
    pub fn new() -> Self {
        let (sender, receiver) = crossbeam::channel::unbounded();
        Self(sender, receiver)
    }

    /// Replies once the change is durable. One whose commit has not begun by the deadline is not made.
    pub async fn make(&self, change: Change, deadline: Instant) -> Outcome {
        let (client, outcome) = oneshot::channel();
        drop(self.0.send(Some(Waiting { change, deadline, client })));
        Reply::json(&outcome.await.map_err(Failure::internal)??)
    }

    /// For when the last request has ended.
    pub fn close(&self) {
        drop(self.0.send(None));
    }
}

/// The life of the thread that commits.
pub fn work(server: &Server) {
    let (Commits(_, waiting), mut has_failed, mut is_open) = (&server.commits, false, true);
    while is_open && let Ok(first) = waiting.recv() {
        let all = std::iter::once(first).chain(waiting.try_iter()).inspect(|next| is_open &= next.is_some()).flatten();
        let is_wanted = |waiting: &Waiting| Instant::now() < waiting.deadline && !waiting.client.is_closed();
        let (group, late): (Vec<_>, _) = all.partition(is_wanted);
        late.into_iter().for_each(|waiting| drop(waiting.client.send(Err(Error::TimedOut.into()))));
        settle(server, group, &mut has_failed);
    }
}

/// Commits a group, and tells each of its clients.
fn settle(server: &Server, group: Vec<Waiting>, has_failed: &mut bool) {
    if group.is_empty() {
        return;
    }
    let mut is_refused = false;
    let committed = server.contain(|| {
        if std::mem::replace(has_failed, true) {
            server.served.reopen().map_err(failed_write)?;
        }
        let committed = server.served.index().writer().and_then(|writer| commit(writer, &group));
        is_refused = matches!(committed, Err(Error::Input { .. }));
        *has_failed = committed.is_err() && !is_refused;
        committed.map_err(failed_write)
    });
    match committed {
        Ok(counts) => {
            server.metrics.count_commit(group.len());
            group.into_iter().zip(counts).for_each(|(waiting, counts)| acknowledge(waiting, counts));
        }
        // One client's bad document must not fail the others.
        Err(_) if is_refused && group.len() > 1 => {
            group.into_iter().for_each(|one| settle(server, vec![one], has_failed))
        }
        Err(failure) => group.into_iter().for_each(|waiting| drop(waiting.client.send(Err(failure.clone())))),
    }
}

/// Only a bad document is the client's fault.
fn failed_write(error: Error) -> Failure {
    if matches!(error, Error::Invalid(_)) { Failure::internal(error) } else { error.into() }
}

/// Returns the writer's counts before and after each change.
fn commit(mut writer: Writer, group: &[Waiting]) -> nearspan::Result<Vec<[Changes; 2]>> {
    let mut counts = Vec::new();
    for waiting in group {
        let before = writer.pending();
        match &waiting.change.edit {
            Edit::Add(documents) => documents.iter().try_for_each(|document| writer.add(document.clone()))?,
            Edit::Delete(id) => drop(writer.delete(id)?),
        }
        counts.push([before, writer.pending()]);
    }
    writer.commit().map(|_| counts)
}

fn acknowledge(Waiting { change, client, .. }: Waiting, [before, after]: [Changes; 2]) {
    let reply = Changed {
        added: after.added - before.added,
        replaced: after.replaced - before.replaced,
        unchanged: after.unchanged - before.unchanged,
        deleted: after.deleted - before.deleted,
        ..change.reply
    };
    drop(client.send(match &change.edit {
        Edit::Delete(id) if reply.deleted == 0 => Err(absent(id)),
        _ => Ok(reply),
    }));
}
