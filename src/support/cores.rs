//! Leaving searches their cores, where there are too few for the writer and its merges as well.
//!
//! A low priority is not enough: the system still gives a merge a few milliseconds at a time, and the search that it
//! puts aside takes several times as long. So while searches run, small commits and merges take *turns* on the cores
//! that are left, and on at least one. With two cores and one searching thread:
//!
//! ```text
//! first core    search search search search search search search search
//! second core   commit  merge A  commit  merge A  merge B  commit  merge A
//! ```
//!
//! Turns go in order, and no thread waits long for one. So nothing starves, and a turn that is held through a slow
//! sync or a wait for a lock only delays the others.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a merge keeps its turn.
const TURN: Duration = Duration::from_millis(5);
/// A search that ended this recently counts as running, since the next one tends to follow at once.
const LINGER: Duration = Duration::from_millis(10);
const LONGEST_WAIT: Duration = Duration::from_millis(50);

#[derive(Debug, Default)]
struct Users {
    searches: usize,
    last_search: Option<Instant>,
    /// The turns that were ever asked for, and those of them that have ended.
    asked: u64,
    ended: u64,
}

impl Users {
    fn running_searches(&self, now: Instant) -> usize {
        self.searches.max(self.last_search.is_some_and(|ended| now - ended < LINGER).into())
    }

    /// Whether the turn of this number, from 0, can begin.
    fn admits(&self, turn: u64, cores: usize, now: Instant) -> bool {
        match self.running_searches(now) {
            0 => true,
            searches => turn < self.ended + cores.saturating_sub(searches).max(1) as u64,
        }
    }
}

/// The cores, as the searches, the writer and the merges of one index share them.
#[derive(Debug)]
pub struct Cores {
    count: usize,
    users: Mutex<Users>,
    turn_ended: Condvar,
}

impl Cores {
    pub fn new(count: usize) -> Self {
        Self { count, users: Mutex::default(), turn_ended: Condvar::new() }
    }

    fn users(&self) -> MutexGuard<'_, Users> {
        self.users.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts the calling thread as searching, while the result lives. It never waits for a turn.
    pub fn search(&self) -> Searching<'_> {
        self.users().searches += 1;
        Searching(self)
    }

    pub fn are_searching(&self) -> bool {
        self.users().running_searches(Instant::now()) > 0
    }

    /// Waits for a turn, which lasts while the result lives.
    pub fn turn(self: &Arc<Self>) -> Turn {
        Turn { began: Mutex::new(self.begin_turn()), cores: self.clone() }
    }

    fn begin_turn(&self) -> Instant {
        let mut users = self.users();
        let turn = users.asked;
        users.asked += 1;
        let must_wait = |users: &mut Users| !users.admits(turn, self.count, Instant::now());
        drop(self.turn_ended.wait_timeout_while(users, LONGEST_WAIT, must_wait));
        Instant::now()
    }

    fn end_turn(&self) {
        self.users().ended += 1;
        self.turn_ended.notify_all();
    }
}

pub struct Searching<'a>(&'a Cores);

impl Drop for Searching<'_> {
    fn drop(&mut self) {
        let mut users = self.0.users();
        (users.searches, users.last_search) = (users.searches - 1, Some(Instant::now()));
    }
}

#[derive(Debug)]
pub struct Turn {
    cores: Arc<Cores>,
    began: Mutex<Instant>,
}

impl Turn {
    /// Goes to the back of the line, if this turn has had its time.
    pub fn give_way(&self) {
        let mut began = self.began.lock().unwrap_or_else(PoisonError::into_inner);
        if began.elapsed() >= TURN {
            self.cores.end_turn();
            *began = self.cores.begin_turn();
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.cores.end_turn();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_get_the_cores_that_searches_leave_and_at_least_one() {
        let cores = Arc::new(Cores::new(4));
        let admitted = |later: Duration| {
            let users = cores.users();
            let now = users.last_search.unwrap_or_else(Instant::now) + later;
            (0..10).filter(|&turn| users.admits(turn, 4, now)).count()
        };
        assert_eq!(admitted(Duration::ZERO), 10);
        assert!(!cores.are_searching());
        let mut searches = vec![cores.search()];
        assert!(cores.are_searching());
        assert_eq!(admitted(Duration::ZERO), 3);
        searches.extend((0..5).map(|_| cores.search()));
        assert_eq!(admitted(Duration::ZERO), 1);
        drop(cores.turn());
        assert_eq!(admitted(Duration::ZERO), 2);
        searches.clear();
        assert_eq!([Duration::ZERO, LINGER].map(admitted), [4, 10]);
    }

    #[test]
    fn a_turn_that_never_ends_blocks_no_other() {
        let cores = Arc::new(Cores::new(1));
        let (_search, _held) = (cores.search(), cores.turn());
        drop(cores.turn());
        let users = cores.users();
        assert_eq!([users.asked, users.ended], [2, 1]);
    }
}
