//! Reused passages whose ends are unknown on both sides: scans, and duplicates within the index.
//!
//! Both find *seeds*, pairs of positions that probably belong to one passage: a scan in the posting lists, and
//! duplicates by sorting short signatures. Both then grow each seed into a chain of matching tokens, trim it, join
//! neighbours, and report what reaches the threshold by exact similarity. Every decision looks only at the two
//! documents and the frozen frequencies, so an answer does not depend on what else is indexed, or in which segment.

mod chain;
mod passages;
mod probe;

pub use chain::{Alignment, Room};
pub use passages::{Passage, Passages};
pub use probe::Probe;
