//! What keeps a flood of requests within bounds: room for their bytes, places in the queue, and turns to work.
//!
//! Room and places are refused at once when there are none. Turns are waited for, in order, in one of three lanes, so
//! that a short query never waits for a long one.
//!
//! An allocator keeps the most that each thread has ever held. So work that holds much runs on a few threads of its lane's
//! own, and only light work on whichever thread has read the request.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon_core::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::Limits;
use super::connections::STACK_BYTES;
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
    /// Likewise, but it holds much even if it is short.
    BySizeAndLarge,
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
    short_threads: ThreadPool,
    long_threads: ThreadPool,
}

/// Where a request waits and works.
pub struct Lane<'a> {
    pub turns: &'a Semaphore,
    /// How much of them the request takes.
    pub share: u32,
    threads: Option<&'a ThreadPool>,
}

impl Lane<'_> {
    /// Does the work of a request that has its turn.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        tokio::task::block_in_place(|| match self.threads {
            Some(threads) => threads.install(work),
            None => work(),
        })
    }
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
    pub fn new(limits: &Limits, threads: usize, memory: usize) -> nearspan::Result<Self> {
        let (all_places, parts) = (limits.queue + threads, threads * PARTS_PER_THREAD);
        let own_threads = || {
            let built = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
            built.map_err(|error| nearspan::Error::io("the server's threads", std::io::Error::other(error)))
        };
        Ok(Self {
            threads,
            held: Arc::default(),
            room: (memory / 4).max(limits.unpacked_bytes().saturating_mul(3) / 2),
            places: Semaphore::new(all_places),
            all_places,
            brief: Semaphore::new(2),
            short: Semaphore::new(threads),
            long: Semaphore::new(parts),
            part_bytes: (memory / 4 / parts).max(1),
            short_threads: own_threads()?,
            long_threads: own_threads()?,
        })
    }

    pub fn room(&self) -> Room {
        Room { held: self.held.clone(), most: self.room, bytes: 0 }
    }

    /// A place for a request, from when it has been read until it is answered.
    pub fn place(&self, cost: Cost) -> Result<Option<SemaphorePermit<'_>>, Failure> {
        (cost != Cost::Brief).then(|| self.places.try_acquire().map_err(|_| Failure::busy())).transpose()
    }

    pub fn lane(&self, cost: Cost, body_bytes: usize) -> Lane<'_> {
        match cost {
            Cost::Brief => Lane { turns: &self.brief, share: 1, threads: None },
            Cost::BySize | Cost::BySizeAndLarge if body_bytes <= SHORT_BODY_BYTES => {
                Lane { turns: &self.short, share: 1, threads: (cost != Cost::BySize).then_some(&self.short_threads) }
            }
            _ => {
                let parts = body_bytes.saturating_mul(BYTES_PER_BODY_BYTE) / self.part_bytes;
                let share = parts.clamp(PARTS_PER_THREAD, self.threads * PARTS_PER_THREAD) as u32;
                Lane { turns: &self.long, share, threads: Some(&self.long_threads) }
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
