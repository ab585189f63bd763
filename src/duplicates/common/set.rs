//! A set of shingles' hashes that may be larger than memory, and that all threads read at once.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use crate::Result;
use crate::api::error::At;

/// The hashes in a block of the file, which one look-up reads.
const BLOCK: usize = 512;

/// The cell of a table that a hash falls in.
#[inline]
pub fn cell_of(hash: u64, cells: usize) -> usize {
    ((u128::from(hash) * cells as u128) >> 64) as usize
}

/// A bit for each cell of a table of counts. It passes every hash of the set, and few others.
pub struct Sieve {
    bits: Vec<u64>,
    cells: usize,
}

impl Sieve {
    pub fn new(counts: &[u8], least: u8) -> Self {
        let bits = |counts: &[u8]| counts.iter().rfold(0, |bits, &count| bits << 1 | u64::from(count >= least));
        Self { bits: counts.chunks(64).map(bits).collect(), cells: counts.len() }
    }

    #[inline]
    pub fn passes(&self, hash: u64) -> bool {
        let cell = cell_of(hash, self.cells);
        self.bits[cell / 64] >> (cell % 64) & 1 == 1
    }
}

/// The lowest hashes are in memory, and those for which that has no room are in a nameless temporary file.
pub struct ShingleSet {
    sieve: Sieve,
    held: Vec<u64>,
    room: usize,
    file: Option<File>,
    /// The last hash of each block in the file.
    block_ends: Vec<u64>,
    /// The highest hashes, which do not fill a block.
    tail: Vec<u64>,
}

impl ShingleSet {
    pub fn new(sieve: Sieve, memory: usize) -> Self {
        let room = memory / size_of::<u64>();
        Self { sieve, held: Vec::new(), room, file: None, block_ends: Vec::new(), tail: Vec::new() }
    }

    pub fn of_sorted(held: Vec<u64>) -> Self {
        Self { held, ..Self::new(Sieve::new(&[1], 1), 0) }
    }

    /// Adds a hash that is above all so far.
    pub fn push(&mut self, hash: u64) -> Result<()> {
        let list = if self.held.len() < self.room { &mut self.held } else { &mut self.tail };
        list.push(hash);
        if self.tail.len() == BLOCK {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile().at(std::env::temp_dir())?),
            };
            file.write_all(bytemuck::cast_slice(&self.tail)).at(std::env::temp_dir())?;
            self.block_ends.push(hash);
            self.tail.clear();
        }
        Ok(())
    }

    #[inline]
    pub fn contains(&self, hash: u64) -> Result<bool> {
        if self.sieve.passes(hash) { self.look_up(hash) } else { Ok(false) }
    }

    fn look_up(&self, hash: u64) -> Result<bool> {
        if self.held.last().is_some_and(|&last| hash <= last) {
            return Ok(self.held.binary_search(&hash).is_ok());
        }
        let number = self.block_ends.partition_point(|&end| end < hash);
        let Some(file) = self.file.as_ref().filter(|_| number < self.block_ends.len()) else {
            return Ok(self.tail.binary_search(&hash).is_ok());
        };
        let mut block = [0u64; BLOCK];
        let start = (number * size_of_val(&block)) as u64;
        file.read_exact_at(bytemuck::cast_slice_mut(&mut block), start).at(std::env::temp_dir())?;
        Ok(block.binary_search(&hash).is_ok())
    }
}
