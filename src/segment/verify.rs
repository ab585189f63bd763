//! Checks that a segment's tables decode, and agree with each other and with the catalog.

use super::ids::{Entry, hash_content, hash_id, next_entry};
use super::shared::verify_weights;
use super::{Documents, Live};
use crate::store::Table;
use crate::support::Position;
use crate::text::Splitter;
use crate::{Options, Result};

/// Checks one table, and returns how many postings it holds. In the text, `reached` is told the end of each document.
pub fn verify_table(
    live: &Live,
    table: Table,
    splitter: &Splitter,
    options: &Options,
    reached: impl Fn(Position),
) -> Result<u64> {
    let (summary, tables) = (&live.segment.summary, &live.segment.tables);
    let require = |sound: bool, problem| if sound { options.proceed() } else { Err(tables.damaged(table, problem)) };
    match table {
        Table::Text => {
            let (mut counts, mut deleted) = ([0; 4], 0);
            for stored in Documents::starting_at(&live.segment, Position::FIRST).with_units(splitter) {
                let stored = stored?;
                reached(stored.extent.end());
                let entry = tables.get(Table::Ids, &hash_id(&stored.document.id).to_be_bytes())?;
                let expected = Entry { extent: stored.extent, content: hash_content(&stored.document) };
                require(
                    entry.and_then(|row| Entry::from_bytes(&row)) == Some(expected),
                    "a document disagrees with its id's row",
                )?;
                let own = [
                    1,
                    splitter.tokens_in(stored.units.hashes.len()),
                    stored.document.text.len(),
                    stored.extent.positions as usize,
                ];
                counts.iter_mut().zip(own).for_each(|(count, own)| *count += own as u64);
                deleted += usize::from(live.deleted.extents().binary_search(&stored.extent).is_ok());
            }
            require(
                counts == [summary.documents, summary.tokens, summary.text_bytes, live.stored_positions().into()],
                "its totals are not the catalog's",
            )?;
            require(deleted == live.deleted.extents().len(), "a tombstone marks no document").map(|()| 0)
        }
        Table::Ids => {
            let (mut rows, mut count) = (tables.rows(table, true), 0);
            while next_entry(&mut rows)?.is_some() {
                count += 1;
                options.proceed()?;
            }
            require(count == summary.documents, "it has not one row per document").map(|()| 0)
        }
        _ if !live.segment.layout().uses(table) => Ok(0),
        Table::Cells => verify_weights(&live.segment, options).map(|()| 0),
        Table::Tokens | Table::Windows(_) => live.segment.layout().codec(table).verify(&live.segment, table, options),
    }
}
