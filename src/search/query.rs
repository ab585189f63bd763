//! A query, with all that is worked out once for all segments.

use crate::sketch::{Scheme, Value, list_name};

/// One of a query's posting lists.
pub struct QueryList {
    pub hash: usize,
    pub name: u32,
    /// A guess at its postings per position of the index. It decides what is read first, and no answer.
    pub rate: f32,
}

pub struct Query<'a> {
    /// At least one.
    pub tokens: &'a [u64],
    /// By hash function.
    pub sketch: Vec<Value>,
    pub names: Vec<u32>,
    /// The shortest first, by the guess.
    pub lists: Vec<QueryList>,
    /// The longest span that is sure to be considered. A longer one is still found through its parts.
    pub considered: u32,
    /// The longest span that is reported.
    pub longest: u32,
    /// How far an occurrence's best span may reach beyond the spans that happened to collide.
    pub margin: u32,
}

impl<'a> Query<'a> {
    pub fn new(scheme: &Scheme, tokens: &'a [u64], threshold: f64) -> Self {
        let winners = scheme.winners(tokens);
        let rates = &scheme.weights.frequencies().passages;
        let mut lists: Vec<_> = (winners.iter().enumerate())
            .map(|(hash, winner)| {
                // A hash that takes several occurrences of its token wins in far fewer places.
                let rate = rates.rate(winner.token) * if winner.is_repeated { 0.2 } else { 1.0 };
                QueryList { hash, name: list_name(winner.value), rate }
            })
            .collect();
        let names = lists.iter().map(|list| list.name).collect();
        lists.sort_by(|one, other| one.rate.total_cmp(&other.rate));
        // Weight for weight, a span that reaches the threshold is at most `1 / threshold` times the query. The rest
        // allows for tokens that are lighter than the query's.
        let [considered, longest] = [1.25, 2.5]
            .map(|slack| (slack * (tokens.len() as f64 / threshold).max(128.0)).min(f64::from(1 << 30)) as u32);
        let sketch = winners.iter().map(|winner| winner.value).collect();
        Self { tokens, sketch, names, lists, considered, longest, margin: 8 + tokens.len() as u32 / 4 }
    }
}
