//! The `nearspan` command, run as users run it.

mod admin;
mod crashes;
mod damage;
mod hard_inputs;
mod hard_texts;
#[cfg(feature = "hf")]
mod hub;
mod limits;
mod processes;
mod refusals;
mod reuse;
mod support;
mod tokenizers;
