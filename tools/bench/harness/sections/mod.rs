//! The sections, by the names that select them.

mod compare;
mod conditions;
mod core;
mod earlier;
mod hard;
mod leaks;
mod live;
mod lookalikes;
mod pan;
mod paper;
mod peers;
mod reuse;
mod scale;
mod screen;
mod serve;
mod settings;
mod whole;

use crate::bench::Bench;

type Section = (&'static str, fn(&Bench) -> anyhow::Result<()>);

/// In the order in which `all` runs them.
pub const SECTIONS: [Section; 15] = [
    ("core", core::run),
    ("reuse", reuse::run),
    ("pan", pan::run),
    ("compare", compare::run),
    ("screen", screen::run),
    ("whole", whole::run),
    ("hard", hard::run),
    ("scale", scale::run),
    ("live", live::run),
    ("where", conditions::run),
    ("serve", serve::run),
    ("settings", settings::run),
    ("peers", peers::run),
    ("earlier", earlier::run),
    ("paper", paper::run),
];
