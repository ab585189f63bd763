//! The plain types that cross the public interface: what goes in, what comes out, and what can go wrong.

pub mod answer;
pub mod cancel;
pub mod condition;
pub mod coverage;
pub mod document;
pub mod error;
pub mod fields;
pub mod keep;
pub mod message;
pub mod options;
pub mod settings;
