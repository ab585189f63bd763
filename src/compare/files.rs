//! Sorts the files of a folder or an archive into submissions.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::Submission;
use crate::filter::shared::is_archive;
use crate::input::{Input, InputOptions};
use crate::{Document, Result};

/// What tools put into a project.
const NOT_WRITTEN: [&str; 5] = ["node_modules", "__pycache__", "site-packages", "*.min.js", "*.lock"];
/// A project's settings and data, which have no field of text.
const DATA: &str = "*.{json,jsonl,ndjson,csv,tsv,parquet,arrow}";

impl InputOptions {
    /// These options for [`Submission::read`]. They also leave out the installed packages in a submission, and its
    /// JSON and tables, unless a format or a text field says how to read those.
    #[must_use]
    pub fn for_submissions(mut self) -> Self {
        self.exclude.extend(NOT_WRITTEN.map(String::from));
        self.exclude.extend((self.format.is_none() && self.text_fields.is_empty()).then(|| DATA.into()));
        self
    }
}

/// A file, or a record.
struct Found {
    /// The steps of its path, of which the first names its submission.
    steps: Vec<String>,
    /// `None` if it has no text.
    document: Option<Document>,
}

impl Submission {
    /// Reads a class. In one folder or archive, each file, folder or archive is a submission. Of several paths, each is
    /// one. So is each record of a file that is named, and records with one id are the files of one submission.
    ///
    /// Where Canvas, Moodle or Blackboard has put several files of one student side by side, they are taken together.
    ///
    /// # Errors
    /// Those of the input.
    pub fn read(input: Input) -> Result<Vec<Self>> {
        let (arguments, mut found) = (input.arguments(), Vec::new());
        for (number, file) in input.files().enumerate() {
            let within = arguments.iter().filter(|argument| file.path.starts_with(argument));
            let argument = within.max_by_key(|argument| argument.as_os_str().len()).map_or(file.path, PathBuf::as_path);
            let before = found.len();
            for located in input.read_file(number) {
                let document = located?.document;
                let origin = document.origin.as_ref().unwrap_or(&document.id);
                found.push(Found { steps: steps(origin, &document.id, argument, arguments), document: Some(document) });
            }
            if found.len() == before {
                let path = file.path.to_string_lossy();
                found.push(Found { steps: steps(&path, &path, argument, arguments), document: None });
            }
        }
        if let [argument] = arguments {
            unwrap(&mut found, !argument.is_dir());
        }
        Ok(gather(found))
    }

    /// Reads one folder, archive or file of earlier work, likewise. Each name starts with that of the input.
    ///
    /// # Errors
    /// Those of the input.
    pub fn read_earlier(input: Input) -> Result<Vec<Self>> {
        let path = match input.arguments() {
            [argument] => Some(argument.to_string_lossy().trim_end_matches('/').to_owned()),
            _ => None,
        };
        let earlier = |submission: Self| {
            let name = match &path {
                Some(path) if Path::new(path).is_file() && path.rsplit('/').next() == Some(&submission.name) => {
                    path.clone()
                }
                Some(path) => format!("{path}/{}", submission.name),
                None => submission.name,
            };
            Self { name, is_earlier: true, ..submission }
        };
        Ok(Self::read(input)?.into_iter().map(earlier).collect())
    }
}

/// The path of a document from its submission on. `origin` is its file's path, with a line if it is a record.
fn steps(origin: &str, id: &str, argument: &Path, arguments: &[PathBuf]) -> Vec<String> {
    let named = argument.to_string_lossy();
    let named = named.trim_end_matches('/');
    let mut pieces = origin.split('/');
    let head = Vec::from_iter(pieces.by_ref().take(named.split('/').count())).join("/");
    let below = Vec::from_iter(pieces.filter(|piece| !piece.is_empty()).map(String::from));
    let is_record = head != named && head.rsplit_once(':').is_some_and(|(_, line)| line.parse::<u64>().is_ok());
    let first = match &below[..] {
        [] | [_] if id != origin && (below.is_empty() || arguments.len() == 1) => return vec![id.into()],
        [_, ..] if arguments.len() == 1 && !is_record => return below,
        _ if arguments.iter().all(|other| other.parent() == argument.parent()) => {
            head.rsplit('/').next().unwrap_or(&head)
        }
        _ => &head,
    };
    [vec![first.into()], below].concat()
}

/// An export often has one archive in its folder, and one folder in its archive, around all submissions.
fn unwrap(found: &mut [Found], mut is_in_archive: bool) {
    while let Some(first) = found.first().map(|found| found.steps[0].clone()) {
        is_in_archive |= is_archive(Path::new(&first));
        if !is_in_archive || found.iter().any(|found| found.steps.len() < 2 || found.steps[0] != first) {
            return;
        }
        found.iter_mut().for_each(|found| drop(found.steps.remove(0)));
    }
}

/// The part of a name by which a learning platform tells the student.
fn student(name: &str) -> Option<&str> {
    let is_number = |piece: &str| piece.len() >= 3 && piece.bytes().all(|byte| byte.is_ascii_digit());
    // Moodle: `Ann Ash_123_assignsubmission_file_Main.java`. Blackboard: `Task_aash_attempt_2024-01-31-12-00-00_a.c`.
    let marked = name.split_once("_assignsubmission_").or_else(|| name.split_once("_attempt_20"));
    // Canvas: `ashann_123_4567_Main.java`, or `ashann_LATE_123_4567_Main.java`.
    marked.map(|(student, _)| student).or_else(|| match Vec::from_iter(name.split('_'))[..] {
        [student, ref rest @ ..] => match rest.strip_prefix(&["LATE"]).unwrap_or(rest) {
            [user, file, _, ..] if is_number(user) && is_number(file) && file.len() >= 5 => {
                let late = if rest[0] == "LATE" { "_LATE".len() } else { 0 };
                Some(&name[..student.len() + late + 1 + user.len()])
            }
            _ => None,
        },
        [] => None,
    })
}

fn gather(found: Vec<Found>) -> Vec<Submission> {
    let (mut numbers, mut sorted) = (HashMap::<String, usize>::default(), Vec::<(String, Vec<Found>)>::new());
    // A name that all have, such as `essay_101_20231234_ash.pdf` gives, is that of the task.
    let names_students = found.iter().any(|other| student(&other.steps[0]) != student(&found[0].steps[0]));
    for found in found {
        let key = student(&found.steps[0]).filter(|_| names_students).unwrap_or(&found.steps[0]).to_owned();
        let number = *numbers.entry(key.clone()).or_insert(sorted.len());
        sorted.extend((number == sorted.len()).then(|| (key, Vec::new())));
        sorted[number].1.push(found);
    }
    let submission = |(student, found): (String, Vec<Found>)| {
        let is_one_entry = found.iter().all(|other| other.steps[0] == found[0].steps[0]);
        let name = if is_one_entry { found[0].steps[0].clone() } else { student };
        let file = |Found { steps, document }| {
            let within = &steps[usize::from(is_one_entry && steps.len() > 1)..];
            document.map(|document| Document { id: within.join("/"), ..document })
        };
        Submission::new(name, found.into_iter().filter_map(file).collect())
    };
    sorted.into_iter().map(submission).collect()
}
