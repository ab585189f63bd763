//! The numbers of a text. A notice with other figures is another notice, however much of its wording it keeps.
//!
//! A number is a word that starts with a digit, whatever the index's tokenizer. Another text has it too if it has the
//! same word with the same neighbour on either side. So `from 3 to 10` has lost both numbers of `from 10 to 3`, while an
//! edit next to a number costs nothing.

use super::triples::shared_count;
use crate::Result;
use crate::support::mix::hash_chunk;
use crate::text::{Splitter, Units};

#[derive(Default)]
pub struct Numbers {
    /// How many words the text has, numbers included.
    pub words: usize,
    /// Sorted.
    values: Vec<u64>,
    /// For each number, a hash of it with the word before, and one with the word after.
    contexts: Vec<[u64; 2]>,
    sorted_contexts: Vec<u64>,
}

impl Numbers {
    /// `with_codes` makes a number of any word that has a digit, such as `B52`.
    pub fn new(words: &Splitter, text: &str, with_codes: bool) -> Result<Self> {
        let Units { hashes, spans } = words.units(text)?;
        let mut numbers = Self { words: hashes.len(), ..Self::default() };
        for (at, (&word, span)) in hashes.iter().zip(spans).enumerate() {
            let spelling = &text[span.start as usize..span.end as usize];
            if spelling.starts_with(char::is_numeric) || (with_codes && spelling.contains(char::is_numeric)) {
                let [before, after] = [at.wrapping_sub(1), at + 1].map(|at| hashes.get(at).copied().unwrap_or(0));
                numbers.values.push(word);
                numbers.contexts.push([hash_chunk(word, before), hash_chunk(word.rotate_left(32), after)]);
            }
        }
        numbers.values.sort_unstable();
        numbers.sorted_contexts = numbers.contexts.concat();
        numbers.sorted_contexts.sort_unstable();
        Ok(numbers)
    }

    pub fn bytes(&self) -> usize {
        5 * size_of_val(&self.values[..])
    }

    /// How many of these numbers the other text lacks, wherever it has its own.
    pub fn absent_from(&self, other: &Self) -> usize {
        self.values.len() - shared_count(&self.values, &other.values)
    }

    /// How many of these numbers the other text lacks at their places.
    pub fn lost_in(&self, other: &Self) -> usize {
        let is_kept = |sides: &&[u64; 2]| sides.iter().any(|side| other.sorted_contexts.binary_search(side).is_ok());
        self.absent_from(other).max(self.contexts.len() - self.contexts.iter().filter(is_kept).count())
    }
}
