//! Reused passages whose ends are unknown on both sides: scans, and duplicates within the index.
//!
//! Both find pairs of equal tokens that probably belong to one passage: a scan in the posting lists, and
//! duplicates by sorting short signatures. Both then grow each pair into a chain of matching tokens, trim it, join
//! neighbours, and report what reaches the threshold by exact similarity. Every decision looks only at the two
//! documents and the frozen frequencies, so an answer does not depend on what else is indexed, or in which segment.
//!
//! The *query* is the document whose parts are looked for, and the *source* is the text in which they are found.
//! Every number that locates a token here is its offset in one of these two.

mod allowance;
mod chain;
mod ignored;
mod passages;
mod query_text;
mod reference;
mod source;
mod stretches;
mod summary;
mod tiles;

pub use allowance::Allowance;
pub use chain::{Alignment, Bounds, TokenPair};
pub use ignored::Ignored;
pub use passages::{Followed, Passage, Passages};
pub use query_text::{QueryMatch, QueryText};
pub use reference::Reference;
pub use stretches::shared_stretches;
pub use tiles::{Tile, Tiler};
