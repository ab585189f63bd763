//! Long work that outlives its request. Tasks run one at a time, in order.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use hyper::StatusCode;
use hyper::header::LOCATION;
use nearspan::{Cancel, Error, Result};
use parking_lot::{Condvar, Mutex};

use super::super::terminal::Terminal;
use super::Server;
use super::exchange::{CLIENT_LEFT, Call, Failure, Outcome, Reply};
use super::replies::{Task, TaskList, TaskState};
use super::requests::{TaskKind, TaskRequest};
use super::task_work::{self, Progress};

/// How many tasks are remembered.
const KEPT: usize = 100;

struct Entry {
    task: Task,
    cancel: Cancel,
    began: Option<Instant>,
    progress: Arc<Progress>,
}

#[derive(Default)]
struct Board {
    entries: VecDeque<Entry>,
    started: u64,
    is_closed: bool,
}

pub struct Tasks {
    pub backups: Option<PathBuf>,
    board: Mutex<Board>,
    changed: Condvar,
}

impl Board {
    fn find(&mut self, id: &str) -> Outcome<&mut Entry> {
        let absent =
            || Failure::new(StatusCode::NOT_FOUND, format!("none of the latest {KEPT} tasks has the id {id:?}"));
        self.entries.iter_mut().find(|entry| entry.task.id == id).ok_or_else(absent)
    }
}

impl Tasks {
    /// The folder of backups is made now, so that a wrong one fails at the start and not when a backup is needed.
    pub fn new(backups: Option<&Path>) -> Result<Self> {
        backups
            .iter()
            .try_for_each(|folder| std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, error)))?;
        Ok(Self { backups: backups.map(PathBuf::from), board: Mutex::default(), changed: Condvar::new() })
    }

    /// Lets the running task finish, and no other begin.
    pub fn close(&self, terminal: &Terminal) {
        let mut board = self.board.lock();
        board.is_closed = true;
        for Entry { task, .. } in &board.entries {
            match task.state {
                TaskState::Running => terminal.say(format_args!("Waiting for the task {}.", task.id)),
                TaskState::Queued => terminal.warn(format_args!("the task {} has not begun, and is dropped", task.id)),
                _ => {}
            }
        }
        self.changed.notify_all();
    }

    /// A task as it stands now. Its progress may take a look at the disk, which is not done under the lock.
    fn show(&self, id: &str) -> Outcome<Task> {
        let (mut task, began, progress) = {
            let mut board = self.board.lock();
            let entry = board.find(id)?;
            (entry.task.clone(), entry.began, entry.progress.clone())
        };
        if let Some(began) = began.filter(|_| task.state == TaskState::Running) {
            (task.progress, task.seconds) = (progress.measure(), began.elapsed().as_secs_f64());
        }
        Ok(task)
    }

    /// Waits for a task to begin, unless the server stops first.
    fn next(&self) -> Option<(Task, Cancel, Arc<Progress>)> {
        let mut board = self.board.lock();
        while !board.is_closed {
            if let Some(entry) = board.entries.iter_mut().find(|entry| entry.task.state == TaskState::Queued) {
                (entry.task.state, entry.began) = (TaskState::Running, Some(Instant::now()));
                return Some((entry.task.clone(), entry.cancel.clone(), entry.progress.clone()));
            }
            self.changed.wait(&mut board);
        }
        None
    }
}

/// The life of the thread that runs the tasks.
pub fn work(server: &Server) {
    while let Some((mut task, cancel, progress)) = server.tasks.next() {
        let began = Instant::now();
        let outcome = server.contain(|| Ok(task_work::run(server, &task, &cancel, &progress)?));
        (task.progress, task.seconds) = (progress.finish(), began.elapsed().as_secs_f64());
        let (state, message) = match outcome {
            Ok((result, message)) => {
                (task.result, task.progress) = (Some(result), 1.0);
                (TaskState::Done, message)
            }
            Err(failure) if failure.status == CLIENT_LEFT => (TaskState::Cancelled, CANCELLED.into()),
            Err(failure) => (TaskState::Failed, failure.message),
        };
        server.terminal.say(format_args!("Task {}: {}", task.id, nearspan::report::printable(&message)));
        (task.state, task.message) = (state, Some(message));
        if let Ok(entry) = server.tasks.board.lock().find(&task.id) {
            entry.task = task;
        }
    }
}

const CANCELLED: &str = "It was cancelled. No document is lost.";

pub fn require_possible(server: &Server, kind: TaskKind) -> Outcome<()> {
    match kind {
        TaskKind::Compact => server.served.require_writable(),
        TaskKind::Backup if server.tasks.backups.is_none() => {
            Err(Failure::new(StatusCode::FORBIDDEN, "this server makes no backups; start it with --backups FOLDER"))
        }
        _ => Ok(()),
    }
}

/// A task of the same kind that has not begun serves for this request too, so few ever wait.
pub fn start(call: &Call) -> Outcome {
    let (TaskRequest { kind }, tasks) = (call.json()?, &call.server.tasks);
    require_possible(call.server, kind)?;
    let mut board = tasks.board.lock();
    let queued =
        board.entries.iter().map(|entry| &entry.task).find(|it| (it.kind, it.state) == (kind, TaskState::Queued));
    let task = queued.cloned().unwrap_or_else(|| {
        board.started += 1;
        // The time keeps the ids, and so the names of backups, apart from those of an earlier run.
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
        let (id, state) = (format!("{now}-{}", board.started), TaskState::Queued);
        let task = Task { id, kind, state, progress: 0.0, seconds: 0.0, message: None, result: None };
        let has_ended = |entry: &Entry| !matches!(entry.task.state, TaskState::Queued | TaskState::Running);
        if let Some(oldest) = board.entries.iter().position(has_ended).filter(|_| board.entries.len() >= KEPT) {
            board.entries.remove(oldest);
        }
        board.entries.push_back(Entry {
            task: task.clone(),
            cancel: Cancel::new(),
            began: None,
            progress: Arc::default(),
        });
        tasks.changed.notify_all();
        task
    });
    let reply = Reply::json(&task)?.with_header(LOCATION, format!("tasks/{}", task.id));
    Ok(Reply { status: StatusCode::ACCEPTED, ..reply })
}

pub fn get(call: &Call) -> Outcome {
    Reply::json(&call.server.tasks.show(&call.id)?)
}

pub fn list(call: &Call) -> Outcome {
    let tasks = &call.server.tasks;
    let ids = Vec::from_iter(tasks.board.lock().entries.iter().map(|entry| entry.task.id.clone()));
    Reply::json(&TaskList { tasks: ids.iter().filter_map(|id| tasks.show(id).ok()).collect() })
}

pub fn cancel(call: &Call) -> Outcome {
    {
        let mut board = call.server.tasks.board.lock();
        let Entry { task, cancel, .. } = board.find(&call.id)?;
        cancel.cancel();
        if task.state == TaskState::Queued {
            (task.state, task.message) = (TaskState::Cancelled, Some(CANCELLED.into()));
        }
    }
    get(call)
}
