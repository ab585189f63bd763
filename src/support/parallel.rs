//! An ordered, bounded parallel map: the one way in which loads and queries use threads.

use std::collections::VecDeque;

use crossbeam::channel::{Receiver, Sender, bounded, unbounded};
use parking_lot::Mutex;

use crate::{Error, Result};

/// Applies `work` to each item on `threads` workers, and gives the results to `sink` in the items' order.
///
/// Items are drawn and results delivered on the calling thread, and with one thread so is the work. Each worker has
/// its own state. The first error in item order ends the run.
pub fn map<T: Send, U: Send, S>(
    threads: usize,
    items: impl Iterator<Item = Result<T>>,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, T) -> Result<U> + Sync,
    sink: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    map_within(threads, usize::MAX, |_| 0, items, state, work, sink)
}

/// As [`map`], but no further item is drawn while those under way weigh more than `budget`.
pub fn map_within<T: Send, U: Send, S>(
    threads: usize,
    budget: usize,
    weigh: impl Fn(&T) -> usize,
    mut items: impl Iterator<Item = Result<T>>,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, T) -> Result<U> + Sync,
    mut sink: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    if threads <= 1 || items.size_hint().1.is_some_and(|most| most <= 1) {
        let mut state = state();
        return items.try_for_each(|item| sink(work(&mut state, item?)?));
    }
    // Items and results wait in a ring of slots, and the channels carry only their places. So the channels and the
    // threads are compiled once, and not for each caller's types.
    let most_waiting = 8 * threads;
    let slots = Vec::from_iter((0..=most_waiting).map(|_| Slot { item: Mutex::new(None), result: Mutex::new(None) }));
    let (jobs, queue) = unbounded::<(usize, Sender<()>)>();
    let worker: &(dyn Fn() + Sync) = &|| {
        let mut state = state();
        for (place, done) in &queue {
            let item = slots[place].item.lock().take();
            *slots[place].result.lock() = item.map(|item| work(&mut state, item));
            done.send(()).ok();
        }
    };
    // A result is missing only if its worker panicked, and the scope passes that panic on.
    let mut deliver = |job: Job| {
        let result = job.done.recv().ok().and_then(|()| slots[job.place].result.lock().take());
        sink(result.ok_or(Error::Interrupted)??)
    };
    std::thread::scope(|scope| {
        let (mut waiting, mut weight) = (VecDeque::new(), 0);
        let run = || {
            for (number, item) in items.enumerate() {
                let item = match item {
                    Ok(item) => item,
                    Err(error) => return waiting.into_iter().try_for_each(deliver).and(Err(error)),
                };
                if number < threads {
                    scope.spawn(worker);
                }
                let (place, own_weight, (sender, done)) = (number % slots.len(), weigh(&item), bounded(1));
                *slots[place].item.lock() = Some(item);
                waiting.push_back(Job { place, weight: own_weight, done });
                weight += own_weight;
                jobs.send((place, sender)).ok();
                loop {
                    let must_wait = waiting.len() > most_waiting || weight > budget;
                    let Some(job) = waiting.pop_front_if(|job| must_wait || job.done.is_full()) else { break };
                    weight -= job.weight;
                    deliver(job)?;
                }
            }
            waiting.into_iter().try_for_each(deliver)
        };
        let result = run();
        drop(jobs);
        queue.try_iter().for_each(drop);
        result
    })
}

/// Holds one item, and then its result.
struct Slot<T, U> {
    item: Mutex<Option<T>>,
    result: Mutex<Option<Result<U>>>,
}

/// An item that is under way.
struct Job {
    /// Among the slots.
    place: usize,
    weight: usize,
    done: Receiver<()>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_stop_at_the_first_error() {
        for threads in [1, 2, 7] {
            let items = (0..500).map(|n| if n == 400 { Err(Error::Interrupted) } else { Ok(n) });
            let work = |(): &mut (), n| if n == 395 { Err(Error::damaged(n)) } else { Ok(n * 2) };
            let mut seen = Vec::new();
            let result = map(
                threads,
                items,
                || (),
                work,
                |n| {
                    seen.push(n);
                    Ok(())
                },
            );
            assert!(matches!(result, Err(Error::Damaged(_))));
            assert_eq!(seen, (0..395).map(|n| n * 2).collect::<Vec<_>>());
        }
    }
}
