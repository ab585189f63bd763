//! An ordered, bounded parallel map: the one way in which loads and queries use threads.

use std::collections::VecDeque;

use crossbeam::channel::{Receiver, Sender, bounded, unbounded};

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
    std::thread::scope(|scope| {
        let (jobs, queue) = unbounded::<(T, Sender<Result<U>>)>();
        let (mut waiting, mut weight) = (VecDeque::<(usize, Receiver<Result<U>>)>::new(), 0);
        let mut workers = 0;
        // A reply is missing only if its worker panicked, and the scope passes that panic on.
        let mut deliver = |reply: Receiver<Result<U>>| sink(reply.recv().map_err(|_| Error::Interrupted)??);
        let run = || {
            for item in items {
                let item = match item {
                    Ok(item) => item,
                    Err(error) => return waiting.into_iter().try_for_each(|job| deliver(job.1)).and(Err(error)),
                };
                if workers < threads {
                    let (queue, state, work) = (queue.clone(), &state, &work);
                    scope.spawn(move || {
                        let mut state = state();
                        queue.into_iter().for_each(|(item, reply)| drop(reply.send(work(&mut state, item))));
                    });
                    workers += 1;
                }
                let (reply, result) = bounded(1);
                waiting.push_back((weigh(&item), result));
                weight += weigh(&item);
                drop(jobs.send((item, reply)));
                loop {
                    let must_wait = waiting.len() > 8 * threads || weight > budget;
                    let Some((size, reply)) = waiting.pop_front_if(|job| must_wait || job.1.is_full()) else { break };
                    weight -= size;
                    deliver(reply)?;
                }
            }
            waiting.into_iter().try_for_each(|job| deliver(job.1))
        };
        let result = run();
        drop(jobs);
        queue.try_iter().for_each(drop);
        result
    })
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
