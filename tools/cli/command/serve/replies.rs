//! The JSON that routes give. Its doc comments are also the API's description.

use nearspan::LeakedShare;
use serde::Serialize;
use serde_json::Value;

use super::super::query::RectangleRow;
use super::requests::{TaskKind, Text};
use super::schema::{Raw, declare, either, words};

either! {
    /// What a search gives depends on `count` and `rectangles`.
    #[derive(Serialize)]
    enum Searched { Found(Found), Counted(Counted), Rectangles(Rectangles) }
}

words! {
    /// How far a task is.
    enum TaskState { Queued, Running, Done, Failed, Cancelled }
}

either! {
    /// What a task of each kind gives.
    #[derive(Clone, Serialize)]
    enum TaskResult { Compacted(Compacted), Verified(Verified), BackedUp(BackedUp) }
}

declare! {
    /// Any error.
    #[derive(Serialize)]
    struct Problem {
        /// The cause and the remedy.
        message: String,
    }

    /// A query's answer.
    #[derive(Serialize)]
    struct Found {
        /// By falling similarity.
        matches: Raw<Vec<nearspan::Match>>,
        /// Whether `limit`, or a limit of the server, has left further matches out.
        has_more: bool,
        /// The query's code points, or its token ids.
        length: usize,
        /// The share of the query that lies in any match, listed or not. In a search it is 0 or 1.
        covered: f64,
        /// The matched documents, those that cover most first: up to 100, or as many as the limit.
        sources: Vec<Source>,
        /// In a screen with `benchmark_field`, what this text leaks of each benchmark.
        #[serde(skip_serializing_if = "Option::is_none")]
        benchmarks: Option<Vec<LeakedShare>>,
        /// What the command would warn of.
        warnings: Vec<String>,
    }

    /// A matched document.
    #[derive(Serialize)]
    struct Source {
        /// Its id.
        doc: String,
        /// The share of the query that it covers.
        covered: f64,
    }

    /// A search's answer under `count`.
    #[derive(Serialize)]
    struct Counted {
        /// The query's id.
        query: String,
        /// Its matches.
        matches: u64,
        /// The documents that have one.
        documents: u64,
        /// What the command would warn of, if anything.
        #[serde(skip_serializing_if = "Option::is_none")]
        warnings: Option<Vec<String>>,
    }

    /// A search's answer under `rectangles`.
    #[derive(Serialize)]
    struct Rectangles {
        /// Those with the most collisions first.
        matches: Vec<RectangleRow>,
        /// Whether a limit has left further ones out.
        has_more: bool,
    }

    /// The documents of a file.
    #[derive(Serialize)]
    struct Extracted {
        /// In the file's order.
        documents: Vec<StoredDocument>,
        /// What was skipped or repaired.
        warnings: Vec<String>,
    }

    /// A document.
    #[derive(Serialize)]
    struct StoredDocument {
        /// Its id.
        id: String,
        /// Its text, which the offsets of matches index.
        text: Raw<Text>,
        /// Its metadata.
        meta: Raw<Value>,
    }

    /// Some of the index's documents.
    #[derive(Serialize)]
    struct Listing {
        /// In the order in which they were added.
        documents: Vec<Listed>,
        /// Whether more follow.
        has_more: bool,
    }

    /// A document without its text.
    #[derive(Serialize)]
    struct Listed {
        /// Its id.
        id: String,
        /// Its metadata.
        meta: Raw<Value>,
        /// The size of its text in UTF-8.
        text_bytes: usize,
    }

    /// What one request has changed. It is durable, and the next query sees it.
    #[derive(Default, Serialize)]
    struct Changed {
        /// The documents whose ids were new.
        added: u64,
        /// Those that took the place of another with the same id.
        replaced: u64,
        /// Those that the index already had.
        unchanged: u64,
        /// Those that were deleted.
        deleted: u64,
        /// The records and files that were passed over.
        skipped: u64,
        /// What was skipped or repaired.
        warnings: Vec<String>,
    }

    /// A task.
    #[derive(Clone, Serialize)]
    struct Task {
        /// Its name in `/v1/tasks/{id}`.
        id: String,
        /// What it does.
        kind: TaskKind,
        /// A check that finds damage is `done`, and its result is not `ok`.
        state: TaskState,
        /// The share of its bytes that are done, roughly. It never falls, and is 1 only at the end.
        progress: f64,
        /// How long it has run.
        seconds: f64,
        /// Once it has ended, a sentence for people.
        #[serde(skip_serializing_if = "Option::is_none")]
        message: Option<String>,
        /// Once it is done, its figures.
        #[serde(skip_serializing_if = "Option::is_none")]
        result: Option<TaskResult>,
    }

    /// The latest tasks.
    #[derive(Serialize)]
    struct TaskList {
        /// Oldest first.
        tasks: Vec<Task>,
    }

    /// The result of `compact`.
    #[derive(Clone, Serialize)]
    struct Compacted {
        /// The segments now.
        segments: usize,
        /// The size now.
        disk_bytes: u64,
        /// The segments before.
        segments_before: usize,
        /// The size before.
        disk_bytes_before: u64,
    }

    /// The result of `verify`.
    #[derive(Clone, Serialize)]
    struct Verified {
        /// Whether the index is sound.
        ok: bool,
        /// A line for each piece of damage.
        damage: Vec<String>,
    }

    /// The result of `backup`.
    #[derive(Clone, Serialize)]
    struct BackedUp {
        /// The copy's name in the folder of backups.
        name: String,
        /// Its documents.
        documents: u64,
        /// Its size.
        disk_bytes: u64,
    }

    /// The server, as one client meets it.
    #[derive(Serialize)]
    struct About {
        /// That of nearspan.
        version: String,
        /// The name of the index's folder.
        name: String,
        /// Whether this client may add and delete documents.
        can_write: bool,
        /// The tasks that it may start.
        tasks: Vec<TaskKind>,
        /// What a request must keep to.
        limits: StatedLimits,
    }

    /// The limits that the server was started with.
    #[derive(Serialize)]
    struct StatedLimits {
        /// The largest body.
        body_bytes: usize,
        /// The most matches in a reply.
        matches: usize,
        /// The most requests that wait.
        queue: usize,
        /// The longest that a request may take.
        timeout_ms: u64,
    }

    /// The server is up.
    #[derive(Serialize)]
    struct Health {
        /// Always `ok`.
        status: String,
    }
}
