//! The passages that two submissions share: their tiles, joined across small edits.

use std::ops::Range;

use super::features::Grams;
use super::scores::Scores;
use super::work::{Role, Work};
use crate::align::{Tile, Tiler};

struct Limits {
    /// The fewest tokens of a tile.
    tile: usize,
    /// The most tokens between two tiles of one passage.
    gap: usize,
    /// The fewest tokens in the tiles of a passage.
    passage: u32,
}

const FOR_PROSE: Limits = Limits { tile: 3, gap: 16, passage: 8 };
const FOR_CODE: Limits = Limits { tile: 5, gap: 12, passage: 12 };
/// The runs of a passage have to weigh as much as so many that only this pair has.
const LEAST_RARITY: f64 = 3.0;
/// A tile is tried with so many of the latest clusters.
const OPEN_CLUSTERS: usize = 8;

/// The tokens of each passage on both sides, in the first one's order.
pub fn shared(works: [&Work; 2], grams: Grams, scores: &Scores) -> Vec<(Range<usize>, Range<usize>)> {
    let limits = if grams.is_prose { FOR_PROSE } else { FOR_CODE };
    let tiles = Tiler::new(works[1].shapes(0), limits.tile).tiles(&works[0].shapes(1), usize::MAX);
    let is_near = |work: &Work, one: Range<usize>, other: Range<usize>| {
        let between = &work.tokens[one.end.min(other.end)..one.start.max(other.start)];
        between.len() <= limits.gap && between.iter().all(|token| token.role != Role::Struck)
    };
    let are_near = |one: Tile, other: Tile| {
        is_near(works[0], one.in_query(), other.in_query()) && is_near(works[1], one.in_source(), other.in_source())
    };

    // A short tile is there by chance unless it has neighbours on both sides.
    let mut clusters = Vec::<Vec<Tile>>::new();
    for tile in tiles {
        let mut open = clusters.iter_mut().rev().take(OPEN_CLUSTERS);
        match open.find(|cluster| are_near(cluster[cluster.len() - 1], tile)) {
            Some(cluster) => cluster.push(tile),
            None => clusters.push(vec![tile]),
        }
    }
    clusters.retain(|cluster| {
        let forms = cluster.iter().flat_map(|tile| grams.forms(&works[0].tokens[tile.in_query()]));
        cluster.iter().map(|tile| tile.length).sum::<u32>() >= limits.passage
            && forms.map(|form| scores.rarity(form)).sum::<f64>() >= LEAST_RARITY
    });

    // Tiles are joined only where no other lies between them on either side, so passages cannot overlap.
    let mut tiles = clusters.concat();
    tiles.sort_unstable_by_key(|tile| tile.query);
    let mut sources = Vec::from_iter(tiles.iter().map(|tile| tile.source));
    sources.sort_unstable();
    let rank = |tile: &Tile| sources.partition_point(|&source| source < tile.source);
    let passages = tiles.chunk_by(|one, next| rank(next) == rank(one) + 1 && are_near(*one, *next));
    let hull = |tiles: &[Tile], side: fn(Tile) -> Range<usize>| side(tiles[0]).start..side(tiles[tiles.len() - 1]).end;
    passages.map(|tiles| (hull(tiles, Tile::in_query), hull(tiles, Tile::in_source))).collect()
}
