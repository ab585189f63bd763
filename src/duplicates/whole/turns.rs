//! The order in which documents are compared. Of some copies, the one with the first turn is kept.

use std::cmp::Ordering;

use crate::duplicates::place::{Place, Placed, batches};
use crate::segment::Snapshot;
use crate::{Document, Error, Keep, Options, QueryPart, Result};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn(pub u64);

pub enum Turns {
    /// A document's turn is its place.
    AsAdded,
    Ranked {
        /// By turn.
        places: Vec<Place>,
        /// Sorted.
        turns: Vec<(Place, Turn)>,
    },
}

/// What a document is ranked by.
enum Merit {
    Number(f64),
    Text(Box<str>),
    Missing,
}

impl Merit {
    fn of_field(document: &Document, field: &str) -> Self {
        let value = document.meta_field(field).or_else(|| (field == "id").then(|| document.id.clone()));
        // A table's numbers come as text, and its empty cells as empty text.
        value.filter(|value| !value.is_empty()).map_or(Self::Missing, |value| {
            let number = value.trim().parse().ok().filter(|number: &f64| number.is_finite());
            number.map_or_else(|| Self::Text(value.into()), Self::Number)
        })
    }

    /// The better is the lesser. Where a field has numbers, its other values are such as `n/a`, and come after them.
    fn compare(&self, other: &Self, least_first: bool) -> Ordering {
        let directed = |order: Ordering| if least_first { order } else { order.reverse() };
        match (self, other) {
            (Self::Number(one), Self::Number(other)) => directed(one.total_cmp(other)),
            (Self::Text(one), Self::Text(other)) => directed(one.cmp(other)),
            (Self::Missing, Self::Missing) => Ordering::Equal,
            (Self::Number(_), _) | (_, Self::Missing) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

impl Turns {
    pub fn new(snapshot: &Snapshot, options: &Options, keep: &Keep) -> Result<Self> {
        if *keep == Keep::First {
            return Ok(Self::AsAdded);
        }
        let (mut ranked, token_ids) = (Vec::new(), snapshot.scheme.splitter.is_ids());
        for batch in batches::<()>(snapshot, options, |_| Ok(Vec::new())) {
            for Placed { document, start, .. } in batch? {
                let merit = match keep {
                    Keep::Max(field) | Keep::Min(field) => Merit::of_field(&document, field),
                    Keep::Longest => Merit::Number(QueryPart::whole(&document.text, token_ids).end as f64),
                    Keep::First | Keep::Last => Merit::Number(ranked.len() as f64),
                };
                ranked.push((merit, start));
            }
        }
        let least_first = matches!(keep, Keep::Min(_));
        ranked.sort_unstable_by(|(one, place), (other, later)| one.compare(other, least_first).then(place.cmp(later)));
        if let (Some((Merit::Missing, _)), Keep::Max(field) | Keep::Min(field)) = (ranked.first(), keep) {
            return Err(Error::Invalid(format!(
                "no indexed document has the field {field:?} in its metadata; check `QueryOptions::keep`, or leave it \
                 out"
            )));
        }
        let places = Vec::from_iter(ranked.into_iter().map(|(_, place)| place));
        let mut turns = Vec::from_iter(places.iter().copied().zip((0..).map(Turn)));
        turns.sort_unstable();
        Ok(Self::Ranked { places, turns })
    }

    /// The turn of the document that starts at a place.
    pub fn of(&self, start: Place) -> Turn {
        match self {
            Self::AsAdded => Turn(start.to_bits()),
            Self::Ranked { turns, .. } => turns[turns.partition_point(|&(place, _)| place < start)].1,
        }
    }
}
