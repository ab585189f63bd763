//! What repeats within an index: passages, or whole documents.
//!
//! Looking each document up in the posting lists would cost the square of the corpus. So both kinds read the stored
//! text twice. The first pass makes short signatures that copies are likely to share, and one sort brings equal
//! signatures together. The second pass checks what the sort suggests against the text. `common` finds
//! boilerplate by such a sort too.

mod clusters;
mod common;
mod cuts;
mod passages;
mod place;
mod runs;
mod signatures;
mod whole;

pub use common::{Common, spell};
pub use passages::repeated_passages;
pub use whole::{mass_bands, repeated_documents};
