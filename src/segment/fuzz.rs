//! The fuzzer's ways into the decoders.

use super::Page;
use super::compression::RowUnpacker;
pub use super::exact::block::decode_block;
use super::exact::block::{Block, BlockWriter};
use super::exact::elias_fano::EliasFano;
pub use super::rounded::decode_row;
use super::rounded::{Cell, ListWriter, Posting, Reach, Reaches};
use crate::partition::CompactWindow;

/// Makes windows from bytes, and packs them: each block, with its rows of sizes after it.
#[allow(clippy::type_complexity)]
pub fn encode_blocks(bytes: &[u8], as_long_lists: bool) -> (Vec<(u32, CompactWindow)>, Vec<Vec<Vec<u8>>>) {
    let (mut name, mut anchor) = (0, 1 << 30);
    let posting = |&[step, gap, left, right]: &[u8; 4]| {
        let number = |byte: u8| u32::from(byte & 15) << (byte >> 4);
        (name, anchor) = (name + u32::from(step.saturating_sub(200)), anchor + 1 + number(gap));
        let last_start = anchor - if step % 4 == 0 { number(gap) + 1 } else { 0 };
        (
            name,
            CompactWindow {
                first_start: last_start - number(left),
                last_start,
                first_end: anchor,
                last_end: anchor + number(right),
            },
        )
    };
    let (postings, mut blocks) =
        (Vec::from_iter(bytes.as_chunks().0.iter().take(4096).map(posting)), Vec::<Vec<_>>::new());
    let mut writer = BlockWriter::new(|key: &[u8], row: &[u8]| {
        blocks.extend((key.len() == 8).then(Vec::new));
        blocks.last_mut().into_iter().for_each(|rows| rows.push(row.to_vec()));
        Ok(())
    });
    let written = postings.chunk_by(|a, b| a.0 == b.0).try_for_each(|list| {
        writer.start_list(list[0].0, if as_long_lists { 1 << 20 } else { list.len() })?;
        list.iter().try_for_each(|posting| writer.push(posting.1))
    });
    written.and_then(|()| writer.finish()).expect("the rows go to memory");
    (postings, blocks)
}

/// Makes postings from bytes, and packs them into rows.
pub fn encode_rows(kind: Reaches, bytes: &[u8]) -> (Vec<(u32, Posting)>, Vec<Vec<u8>>) {
    let (mut name, mut cell) = (0, 0);
    let posting = |&[step, gap, reaches]: &[u8; 3]| {
        (name, cell) = (name + u32::from(step.saturating_sub(250)), cell + 1 + (u32::from(gap & 15) << (gap >> 4)));
        let [left, right] = [reaches >> 4, reaches & 15].map(|class| Reach::of_class(class.into()));
        let [left, right] = if kind == Reaches::Stored { [left, right] } else { [Reach::ANY; 2] };
        (name, Posting { cell: Cell(cell), left, right })
    };
    let (postings, mut rows) = (Vec::from_iter(bytes.as_chunks().0.iter().take(4096).map(posting)), Vec::new());
    let mut writer = ListWriter::new(kind, Cell(cell + 1), |_: &[u8], row: &[u8]| {
        rows.push(row.to_vec());
        Ok(())
    });
    let written = postings.chunk_by(|a, b| a.0 == b.0).try_for_each(|list| {
        writer.start_list(list[0].0)?;
        writer.extend(list.iter().map(|posting| posting.1))
    });
    written.and_then(|()| writer.finish()).expect("the rows go to memory");
    (postings, rows)
}

/// Enters each group of a long list in the middle, as a query does.
pub fn probe_block(row: &[u8]) -> Option<u32> {
    let (mut unpacker, mut sum) = (RowUnpacker::default(), 0);
    let block = Block::new(unpacker.unpack(row)?)?;
    for (number, group) in block.groups.iter().enumerate() {
        let last = group.last_key() as u32;
        let mut code = EliasFano::open(&block.anchors(number), last)?;
        code.approach(last - last / 64);
        code.peek(|anchor| {
            sum ^= anchor;
            true
        });
    }
    Some(sum)
}

/// Takes bytes as the content of a text page, and reads all of it. Returns its text's length.
pub fn decode_page(content: &[u8]) -> Option<usize> {
    let page = Page::decode(&[0x7F; 4], content.to_vec())?;
    Some(
        page.pieces().map(|(start, piece)| page.piece(page.piece_at(start + piece.positions() - 1)).1.text.len()).sum(),
    )
}
