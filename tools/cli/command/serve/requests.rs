//! The JSON that routes take. Its doc comments are also the API's description.

use nearspan::Document;
use serde::Deserialize;

use super::schema::{declare, either, words};

either! {
    /// A string, or under the `ids` tokenizer an array.
    #[derive(Deserialize)]
    #[serde(expecting = "a text must be a string, or an array of token ids")]
    enum Text { Plain(String), Ids(Vec<i64>) }
}

impl Text {
    pub fn into_document(self, id: String) -> Document {
        match self {
            Self::Plain(text) => Document::new(id, text),
            Self::Ids(tokens) => Document::from_token_ids(id, tokens),
        }
    }
}

either! {
    /// The values of a flag that may be repeated.
    #[derive(Deserialize)]
    #[serde(expecting = "`where` must be a string such as \"year >= 1850\", or a list of them")]
    enum Conditions { One(String), Many(Vec<String>) }
}

words! {
    /// What a task does.
    enum TaskKind { Compact, Verify, Backup }
}

declare! {
    /// A text, and the command's flags. One that does not apply to the route is refused.
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Query {
        /// The query: a string, or under the `ids` tokenizer an array of integers.
        text: Text,
        /// The query's id, for `skip_self` and the field `query` of each match. It is `query` by default.
        id: Option<String>,
        /// The time after which the request gets a 504, its wait included. The server's own limit holds too.
        timeout_ms: Option<u64>,
        /// The least similarity, above 0 and at most 1: by default 0.6, and in a scan 0.2, or 0.05 for a summary.
        threshold: Option<f64>,
        /// The chance of finding a span that is just at the threshold: 0.95 by default.
        recall: Option<f64>,
        /// The most matches to list. Shares are of all.
        limit: Option<usize>,
        /// How many of the best matches to pass over, for a later page of them.
        offset: Option<usize>,
        /// The fewest tokens of a match: 12 in a screen, and otherwise no limit.
        min_match: Option<usize>,
        /// Conditions such as `year >= 1850` or `id ~ letters/*`, which an indexed document must all pass.
        r#where: Option<Conditions>,
        /// The characters to give as `before` and `after` of each match, up to 10,000.
        context: Option<usize>,
        /// In a search, give only the numbers of matches and documents.
        count: Option<bool>,
        /// In a search, give the paper's answer: the rectangles of spans whose estimate reaches the threshold.
        rectangles: Option<bool>,
        /// In a scan or a screen, the indexed document with the query's id is no match.
        skip_self: Option<bool>,
        /// In a scan, text in quotation marks and a list of references are part of no match.
        ignore_quotations: Option<bool>,
        /// In a scan or a screen, what resembles these texts is part of no match.
        ignore: Option<Vec<Text>>,
        /// In a scan, text that this many indexed documents share is part of no match. The first such query on a
        /// commit reads the whole index.
        ignore_common: Option<usize>,
        /// In a screen, each field of an item is also compared on its own.
        each_field: Option<bool>,
        /// In a screen, the field that names an item's benchmark. With it the reply has `benchmarks`.
        benchmark_field: Option<String>,
    }

    /// A task to start.
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct TaskRequest {
        /// `compact` needs a server with `--write`, and `backup` one with `--backups`.
        kind: TaskKind,
    }
}
