//! The writer, and what has become of its uncommitted changes.
//!
//! The library discards them on most errors. A Python program may catch the exception and commit, which would then
//! succeed with nothing. So after such a loss every change is refused until the program has rolled back.

use std::collections::HashMap;

use nearspan::input::Input;
use nearspan::{Changes, Error, Result, Writer};
use xxhash_rust::xxh3::xxh3_128;

use crate::errors::invalid;
use crate::job::Rows;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Clean,
    Pending,
    Lost,
}

pub struct Transaction {
    writer: Writer,
    state: State,
}

impl Transaction {
    pub fn new(writer: Writer) -> Self {
        Self { writer, state: State::Clean }
    }

    pub fn is_pending(&self) -> bool {
        self.state == State::Pending
    }

    pub fn add_all(&mut self, rows: Rows) -> Result<()> {
        self.require_intact()?;
        let mut seen = HashMap::new();
        for (number, document) in rows.enumerate() {
            let document = document?;
            if let Some(first) = seen.insert(xxh3_128(document.id.as_bytes()), number) {
                let id = &document.id;
                let problem = format!("the id {id:?} was already used at row {first}; give each document its own id");
                return Err(Error::input(format!("row {number}"), problem));
            }
            self.attempt(|writer| writer.add(document))?;
            self.state = State::Pending;
        }
        Ok(())
    }

    pub fn delete(&mut self, id: &str) -> Result<bool> {
        let found = self.attempt(|writer| writer.delete(id))?;
        Ok(self.note(found))
    }

    pub fn learn(&mut self, rows: Rows, corpus_bytes: u64) -> Result<bool> {
        self.require_intact()?;
        let learned = self.writer.learn_sample(rows, corpus_bytes)?;
        Ok(self.note(learned))
    }

    pub fn commit(&mut self) -> Result<Changes> {
        self.require_intact()?;
        let outcome = self.writer.commit();
        self.state = if outcome.is_err() && self.is_pending() { State::Lost } else { State::Clean };
        outcome
    }

    pub fn rollback(&mut self) {
        self.writer.rollback();
        self.state = State::Clean;
    }

    pub fn load(&mut self, rows: Rows) -> Result<Changes> {
        self.commit()?;
        self.writer.load(rows)
    }

    pub fn load_input(&mut self, input: Input) -> Result<Changes> {
        self.commit()?;
        self.writer.load_input(input)
    }

    fn note(&mut self, changed: bool) -> bool {
        if changed {
            self.state = State::Pending;
        }
        changed
    }

    fn attempt<T>(&mut self, change: impl FnOnce(&mut Writer) -> Result<T>) -> Result<T> {
        self.require_intact()?;
        change(&mut self.writer).inspect_err(|error| {
            if self.is_pending() && !matches!(error, Error::Input { .. }) {
                self.state = State::Lost;
            }
        })
    }

    fn require_intact(&self) -> Result<()> {
        if self.state == State::Lost {
            return Err(invalid(
                "an earlier error or Ctrl-C discarded the changes since the last commit; \
                 call rollback(), and make them again",
            ));
        }
        Ok(())
    }
}
