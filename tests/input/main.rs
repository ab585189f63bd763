//! Files as people have them, read through `nearspan::input`.

mod compression;
#[cfg(feature = "documents")]
mod documents;
mod encodings;
mod folders;
mod json;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod support;
mod tables;
mod tokens;
