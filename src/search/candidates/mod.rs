//! From a query's posting lists to the *regions* of a segment in which a span may match it.
//!
//! **Invariant.** Every span that a [`Demand`] asks for lies in a region. A region may hold more, and may run over several
//! documents, deleted ones too.

mod buckets;
mod cell_sweep;
mod costs;
mod count;
mod demand;
pub mod exact;
mod heads;
mod presence;
mod probe;
mod starts;
#[cfg(test)]
mod tests;
pub mod weighted;

use std::ops::Range;

pub use cell_sweep::CellSweep;
pub use demand::{Credit, Demand, Dilution, WeightedList};

/// The places of some numbers, none of them negative, from the least up. Equal ones keep their order.
pub fn rising(numbers: impl Iterator<Item = f32>) -> impl Iterator<Item = usize> {
    let mut order = Vec::from_iter(numbers.zip(0..).map(|(number, at)| u64::from(number.to_bits()) << 32 | at));
    order.sort_unstable();
    order.into_iter().map(|both| both as u32 as usize)
}

/// Widens a stretch to take in another, if they overlap.
fn absorb<T: Copy + Ord>(stretch: &mut Range<T>, other: &Range<T>) -> bool {
    let overlap = other.start < stretch.end && stretch.start < other.end;
    if overlap {
        *stretch = stretch.start.min(other.start)..stretch.end.max(other.end);
    }
    overlap
}

/// Appends a stretch, or has the last one take it in if they overlap.
pub fn append<T: Copy + Ord>(stretches: &mut Vec<Range<T>>, stretch: Range<T>) {
    if !stretches.last_mut().is_some_and(|last| absorb(last, &stretch)) {
        stretches.push(stretch);
    }
}

/// Sorts stretches, and joins those that overlap.
pub fn join<T: Copy + Ord>(stretches: &mut Vec<Range<T>>) {
    stretches.sort_unstable_by_key(|stretch| stretch.start);
    stretches.dedup_by(|next, last| absorb(last, next));
}
