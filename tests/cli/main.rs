//! The `nearspan` command, run as users run it.

mod admin;
mod boilerplate;
mod build_script;
mod cancelling;
mod class;
mod compare;
mod conditions;
mod crashes;
mod damage;
mod deduplicate;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod faults;
mod flags;
mod hard_inputs;
mod hard_texts;
#[cfg(feature = "hf")]
mod hub;
mod leaks;
mod limited_scan;
mod limits;
mod monotony;
mod outputs;
#[cfg(feature = "parquet")]
mod parquet_output;
mod processes;
mod refusals;
mod repair;
mod resuming;
mod reuse;
mod screen;
#[cfg(feature = "serve")]
mod serve;
mod shards;
mod support;
mod tokenizers;
mod waiting;
