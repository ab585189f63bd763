//! Files as people have them, read through `nearspan::input`.

mod compression;
mod data_sets;
#[cfg(feature = "documents")]
mod documents;
mod encodings;
mod folders;
mod json;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod side_files;
mod support;
mod tables;
mod tokens;
