//! Knows a file's indexed copy when the two paths, and so the ids, are spelled differently.

use std::path::{Path, PathBuf};

use crate::{Answer, Document, Searcher};

impl Searcher {
    /// Takes a document's matches with its own indexed copy out of its answer, and says whether there were any.
    ///
    /// The command line shares this call with the library. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn drop_own_matches(&self, answer: &mut Answer) -> bool {
        let (query, before) = (&answer.query, answer.matches.len());
        answer.matches.retain(|found| found.doc != query.id && !self.is_same_place(query, &found.doc));
        answer.matches.len() < before
    }

    /// Whether an indexed id leads to the file, and the line there, that a document is named for.
    ///
    /// An index does not know where it was loaded from. That is taken to be here, or the folder that holds it or its
    /// folder of shards.
    fn is_same_place(&self, document: &Document, indexed: &str) -> bool {
        let (own, indexed) = (Path::new(&document.id), Path::new(indexed));
        let file = document.origin.as_deref().map(|origin| origin.rsplit_once(':').map_or(origin, |(file, _)| file));
        if own.file_name() != indexed.file_name() || !file.is_some_and(|file| document.id.starts_with(file)) {
            return false;
        }
        let (here, index) = (Path::new("."), self.snapshot.path().canonicalize().unwrap_or_default());
        let around_index = index.ancestors().skip(1).take(if self.snapshot.shards.len() > 1 { 2 } else { 1 });
        let Some(own) = place(&here.join(own)) else { return false };
        around_index.chain([here]).any(|start| place(&start.join(indexed)).as_ref() == Some(&own))
    }
}

/// The path with its folders resolved. Its last part stays, so that a link to another's work is not that work.
fn place(path: &Path) -> Option<PathBuf> {
    path.ancestors().skip(1).find_map(|folder| Some(folder.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?)))
}
