//! Text to tokens.

pub mod words;
