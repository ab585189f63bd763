//! The `structure` tokenizer: programs without comments, imports and layout, and with names and literals made alike.
//!
//! One lexer serves all languages, since they differ little in what matters here: where comments and strings end. The
//! rules are part of the format; `format/hashing.md` states them.

mod dialect;
mod lexer;
mod symbols;
#[cfg(test)]
mod tests;

pub use dialect::Dialect;
pub use lexer::{Kind, Lexeme, Lexer};
pub use symbols::Symbol;

/// What an index keeps as this tokenizer's definition.
pub const DEFINITION: &[u8] = b"version 1";
/// There are only some dozens of symbols, so a token is this many in a row. With four, unrelated programs match all over.
pub const WIDTH: usize = 8;

/// Calls `visit` with the id, first byte and end of each unit.
pub fn for_each_id(text: &str, mut visit: impl FnMut(u64, usize, usize)) {
    for Lexeme { kind, bytes } in Lexer::new(text, Dialect::guess(text)) {
        match kind {
            // Some languages leave semicolons to taste.
            Kind::Code(symbol) if symbol != Symbol::SEMICOLON => visit(symbol.id(), bytes.start, bytes.end),
            _ => {}
        }
    }
}
