//! What keeps a flood of requests within bounds: room for their bytes, places in the queue, and turns to work.
//!
//! Room and places are refused at once when there are none. Turns are waited for, in order, in one of three lanes, so
//! that a short query never waits for a long one.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tokio::sync::{Semaphore, SemaphorePermit};

use super::Limits;
use super::exchange::Failure;

/// A request with a larger body takes the long lane. It is some 1,000 words.
const SHORT_BODY_BYTES: usize = 8 << 10;
/// How many times its text a query takes while it is worked on.
const BYTES_PER_BODY_BYTE: usize = 24;
/// The long lane's memory is shared out in this many parts for each thread.
const PARTS_PER_THREAD: usize = 64;

/// Which lane a route takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cost {
    /// It looks at the server itself, and is served also when the queue is full.
    Brief,
    /// It goes by the size of its body.
    BySize,
    /// It may be long whatever its body.
    Long,
}

pub struct Admission {
    threads: usize,
    /// The bytes of bodies, uploaded documents and replies that are held, and the most there may be.
    held: Arc<AtomicUsize>,
    room: usize,
    places: Semaphore,
    all_places: usize,
    brief: Semaphore,
    short: Semaphore,
    /// A request takes a thread's parts, or more if it needs their memory.
    long: Semaphore,
    part_bytes: usize,
}

/// Some of the room, which dropping gives back.
pub struct Room {
    held: Arc<AtomicUsize>,
    most: usize,
    bytes: usize,
}

impl Room {
    pub fn take(&mut self, bytes: usize) -> Result<(), Failure> {
        self.bytes += bytes;
        if self.held.fetch_add(bytes, Relaxed) + bytes > self.most { Err(Failure::busy()) } else { Ok(()) }
    }

    /// For bytes that exist already. They keep further requests out until they are gone.
    pub fn force(&mut self, bytes: usize) {
        drop(self.take(bytes));
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        self.held.fetch_sub(self.bytes, Relaxed);
    }
}

impl Admission {
    /// A quarter of the memory is room, and a quarter for the work of the long lane.
    pub fn new(limits: &Limits, threads: usize, memory: usize) -> Self {
        let (all_places, parts) = (limits.queue + threads, threads * PARTS_PER_THREAD);
        Self {
            threads,
            held: Arc::default(),
            room: (memory / 4).max(limits.unpacked_bytes().saturating_mul(3) / 2),
            places: Semaphore::new(all_places),
            all_places,
            brief: Semaphore::new(2),
            short: Semaphore::new(threads),
            long: Semaphore::new(parts),
            part_bytes: (memory / 4 / parts).max(1),
        }
    }

    pub fn room(&self) -> Room {
        Room { held: self.held.clone(), most: self.room, bytes: 0 }
    }

    /// A place for a request, from when it has been read until it is answered.
    pub fn place(&self, cost: Cost) -> Result<Option<SemaphorePermit<'_>>, Failure> {
        (cost != Cost::Brief).then(|| self.places.try_acquire().map_err(|_| Failure::busy())).transpose()
    }

    /// The lane of a request, and how much of it the request takes.
    pub fn lane(&self, cost: Cost, body_bytes: usize) -> (&Semaphore, u32) {
        match cost {
            Cost::Brief => (&self.brief, 1),
            Cost::BySize if body_bytes <= SHORT_BODY_BYTES => (&self.short, 1),
            _ => {
                let parts = body_bytes.saturating_mul(BYTES_PER_BODY_BYTE) / self.part_bytes;
                (&self.long, parts.clamp(PARTS_PER_THREAD, self.threads * PARTS_PER_THREAD) as u32)
            }
        }
    }

    pub fn places_taken(&self) -> usize {
        self.all_places - self.places.available_permits()
    }

    pub fn bytes_held(&self) -> usize {
        self.held.load(Relaxed)
    }
}
