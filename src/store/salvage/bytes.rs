//! Reading a file at any offset, past bad sectors.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::store::tether::At;

const BUFFER_BYTES: usize = 64 << 10;
const SECTOR_BYTES: usize = 4096;
const EIO: i32 = 5;

pub struct FileBytes {
    file: File,
    path: PathBuf,
    size: u64,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl FileBytes {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).at(path)?;
        Ok(Self { size: file.metadata().at(path)?.len(), file, path: path.into(), buffer: Vec::new(), buffer_start: 0 })
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The bytes from `offset`: `length` of them, or fewer at the file's end. What the disk cannot read is zeros,
    /// which no checksum accepts.
    pub fn get(&mut self, offset: u64, length: usize) -> Result<&[u8]> {
        let offset = offset.min(self.size);
        let end = (offset + length as u64).min(self.size);
        if offset < self.buffer_start || end > self.buffer_start + self.buffer.len() as u64 {
            self.buffer_start = offset - offset % SECTOR_BYTES as u64;
            let buffer_end = end.max(self.buffer_start + BUFFER_BYTES as u64).min(self.size);
            self.buffer.resize((buffer_end - self.buffer_start) as usize, 0);
            if self.file.read_exact_at(&mut self.buffer, self.buffer_start).is_err() {
                self.fill_by_sector()?;
            }
        }
        Ok(&self.buffer[(offset - self.buffer_start) as usize..(end - self.buffer_start) as usize])
    }

    fn fill_by_sector(&mut self) -> Result<()> {
        for (sector, offset) in self.buffer.chunks_mut(SECTOR_BYTES).zip((self.buffer_start..).step_by(SECTOR_BYTES)) {
            match self.file.read_exact_at(sector, offset) {
                Err(error) if error.raw_os_error() == Some(EIO) => sector.fill(0),
                read => read.at(&self.path)?,
            }
        }
        Ok(())
    }
}

/// The little-endian number that some bytes start with.
pub fn first_u32(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().map(|bytes| u32::from_le_bytes(*bytes))
}
