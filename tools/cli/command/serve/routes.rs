//! Every route. Requests are dispatched by this table, and the API's description is made from it.

use nearspan::Stats;

use super::access::Right;
use super::admission::Cost::{self, Brief, BySize, BySizeAndLarge, Long};
use super::commits::Change;
use super::exchange::{Call, Outcome};
use super::replies::{About, Changed, Extracted, Found, Health, Listing, Searched, StoredDocument, Task, TaskList};
use super::requests::{Query, TaskRequest};
use super::schema::{Describe, Shape};
use super::{Server, about, documents, metrics, openapi, page, queries, tasks, upload};

pub struct Route {
    pub method: &'static str,
    /// It may end with `{id}`, which takes all the rest.
    pub path: &'static str,
    /// What a generated client calls it.
    pub name: &'static str,
    pub summary: &'static str,
    pub needs: Right,
    pub handler: Handler,
    pub parameters: &'static [Parameter],
    /// The JSON that it takes.
    pub body: Option<Describe>,
    pub takes_file: bool,
    pub status: u16,
    pub gives: Gives,
}

#[derive(Clone, Copy)]
pub enum Handler {
    /// It reads neither the request nor the index, so it needs no turn.
    Constant(fn(&Server) -> Outcome),
    Answer(Cost, fn(&Call) -> Outcome),
    /// The reply waits for the commit.
    Change(Cost, fn(&Call) -> Outcome<Change>),
}

pub enum Gives {
    Json(Describe),
    Text(&'static str),
}

/// One of the query string.
pub struct Parameter {
    pub name: &'static str,
    pub shape: Describe,
    pub meaning: &'static str,
}

impl Parameter {
    pub const fn new<T: Shape>(name: &'static str, meaning: &'static str) -> Self {
        Self { name, shape: T::describe, meaning }
    }
}

impl Route {
    /// One that reads, takes nothing, and gives a `T`. `line` has its method, path and name.
    pub const fn new<T: Shape>(line: [&'static str; 3], summary: &'static str, handler: Handler) -> Self {
        let ([method, path, name], gives) = (line, Gives::Json(T::describe));
        let (needs, parameters) = (Right::Read, &[]);
        Self {
            method,
            path,
            name,
            summary,
            needs,
            handler,
            parameters,
            body: None,
            takes_file: false,
            status: 200,
            gives,
        }
    }

    pub const fn taking<T: Shape>(self) -> Self {
        Self { body: Some(T::describe), ..self }
    }

    const fn taking_file(self) -> Self {
        Self { takes_file: true, ..self.with(upload::PARAMETERS) }
    }

    const fn with(self, parameters: &'static [Parameter]) -> Self {
        Self { parameters, ..self }
    }

    const fn needing(self, needs: Right) -> Self {
        Self { needs, ..self }
    }

    const fn giving(self, status: u16, gives: Gives) -> Self {
        Self { status, gives, ..self }
    }

    pub fn takes_body(&self) -> bool {
        self.takes_file || self.body.is_some()
    }

    /// If a path is this route's, what stands for `{id}` in it.
    pub fn id_in<'a>(&self, path: &'a str) -> Option<&'a str> {
        match self.path.strip_suffix("{id}") {
            Some(start) => path.strip_prefix(start),
            None => (path == self.path).then_some(""),
        }
    }
}

pub static ROUTES: &[Route] = &[
    Route::new::<Searched>(
        ["POST", "/v1/search", "search"],
        "Find the spans that resemble the whole text",
        Handler::Answer(BySize, queries::search),
    )
    .taking::<Query>(),
    Route::new::<Found>(
        ["POST", "/v1/scan", "scan"],
        "Find the parts of the text that resemble spans in the index",
        Handler::Answer(BySizeAndLarge, queries::scan),
    )
    .taking::<Query>(),
    Route::new::<Found>(
        ["POST", "/v1/screen", "screen"],
        "Find the indexed documents that occur whole in the text",
        Handler::Answer(Long, queries::screen),
    )
    .taking::<Query>(),
    Route::new::<Extracted>(
        ["POST", "/v1/extract", "extract"],
        "Give the documents of a file, and store nothing",
        Handler::Answer(Long, upload::extract),
    )
    .taking_file(),
    Route::new::<Changed>(
        ["POST", "/v1/documents", "addDocuments"],
        "Add or replace the documents of JSON Lines or of a file: all of them, durably, or none",
        Handler::Change(BySize, documents::add),
    )
    .taking_file()
    .needing(Right::Full),
    Route::new::<Listing>(
        ["GET", "/v1/documents", "listDocuments"],
        "List documents, in the order in which they were added",
        Handler::Answer(Long, documents::list),
    )
    .with(documents::PAGING),
    Route::new::<StoredDocument>(
        ["GET", "/v1/documents/{id}", "getDocument"],
        "Give a document",
        Handler::Answer(BySize, documents::get),
    )
    .with(documents::BY_ID),
    Route::new::<Changed>(
        ["DELETE", "/v1/documents/{id}", "deleteDocument"],
        "Delete a document, durably",
        Handler::Change(BySize, documents::delete),
    )
    .with(documents::BY_ID)
    .needing(Right::Full),
    Route::new::<Stats>(
        ["GET", "/v1/stats", "stats"],
        "What the index holds, and where its bytes go",
        Handler::Answer(Brief, about::stats),
    ),
    Route::new::<About>(
        ["GET", "/v1/server", "server"],
        "What this client may do, and the limits",
        Handler::Answer(Brief, about::server),
    ),
    Route::new::<Task>(
        ["POST", "/v1/tasks", "startTask"],
        "Compact, verify or back up the index, once the earlier tasks have ended",
        Handler::Answer(Brief, tasks::start),
    )
    .taking::<TaskRequest>()
    .needing(Right::Full)
    .giving(202, Gives::Json(Task::describe)),
    Route::new::<TaskList>(
        ["GET", "/v1/tasks", "listTasks"],
        "The latest tasks, oldest first",
        Handler::Answer(Brief, tasks::list),
    ),
    Route::new::<Task>(
        ["GET", "/v1/tasks/{id}", "getTask"],
        "A task's state and progress",
        Handler::Answer(Brief, tasks::get),
    ),
    Route::new::<Task>(
        ["DELETE", "/v1/tasks/{id}", "cancelTask"],
        "Have a task end soon",
        Handler::Answer(Brief, tasks::cancel),
    )
    .needing(Right::Full),
    Route::new::<String>(["GET", "/", "page"], "The page", Handler::Constant(page::page))
        .needing(Right::None)
        .giving(200, Gives::Text("text/html")),
    Route::new::<Health>(["GET", "/health", "health"], "Whether the server is up", Handler::Constant(about::health))
        .needing(Right::None),
    Route::new::<String>(
        ["GET", "/metrics", "metrics"],
        "Counters for Prometheus; those of the index only with a token, if the server has one",
        Handler::Answer(Brief, metrics::show),
    )
    .needing(Right::None)
    .giving(200, Gives::Text("text/plain")),
    Route::new::<serde_json::Value>(
        ["GET", "/openapi.json", "openapi"],
        "This description",
        Handler::Constant(openapi::show),
    )
    .needing(Right::None),
];
