//! Reused passages whose ends are unknown on both sides: scans, and duplicates within the index.
//!
//! Both find *seeds*, pairs of positions that probably belong to one passage: a scan in the posting lists, and
//! duplicates by sorting short signatures. Both then grow each seed into a chain of matching tokens, trim it, join
//! neighbours, and report what reaches the threshold by exact similarity. Every decision looks only at the two
//! documents and the frozen frequencies, so an answer does not depend on what else is indexed, or in which segment.

mod align;
mod clusters;
mod duplicates;
mod passages;
mod probe;
mod runs;
mod scan;
mod seeds;
mod signatures;

pub use duplicates::duplicates;
pub use scan::Scan;

fn tune(name: &'static str, default: f32) -> f32 {
    static T: std::sync::LazyLock<Vec<(String, f32)>> = std::sync::LazyLock::new(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_string(), v.parse().ok()?))).collect()
    });
    T.iter().find(|t| t.0 == name).map_or(default, |t| t.1)
}
