use super::*;

type Posting = (u32, CompactWindow);

/// Each block, with its rows of sizes after it.
fn pack(postings: &[Posting], length: impl Fn(usize) -> usize) -> Vec<Vec<Vec<u8>>> {
    let (mut keys, mut blocks) = (Vec::new(), Vec::<Vec<_>>::new());
    let mut writer = BlockWriter::new(|key: &[u8], value: &[u8]| {
        keys.push(key.to_vec());
        blocks.extend((key.len() == 8).then(Vec::new));
        blocks.last_mut().unwrap().push(value.to_vec());
        Ok(())
    });
    for list in postings.chunk_by(|a, b| a.0 == b.0) {
        writer.start_list(list[0].0, length(list.len())).unwrap();
        list.iter().for_each(|posting| writer.push(posting.1).unwrap());
    }
    assert_eq!(writer.finish().unwrap(), postings.len() as u64);
    assert!(keys.is_sorted_by(|a, b| a < b));
    blocks
}

fn decode(rows: &[Vec<u8>]) -> Option<Vec<Posting>> {
    decode_block(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

fn random_postings(rng: &mut fastrand::Rng, count: usize) -> Vec<Posting> {
    let mut number = |bits: u32| rng.u32(..).unbounded_shr(32 - rng.u32(..=bits));
    let mut postings = Vec::new();
    while postings.len() < count {
        let (name, anchor) = (number(14).wrapping_mul(0x9E37_79B9), (1 << 30) + number(30) + 4096 * number(18));
        let last_start = anchor - number(1) * number(28);
        let mut window = CompactWindow {
            first_start: last_start - number(28),
            last_start,
            first_end: anchor,
            last_end: anchor + number(28),
        };
        postings.push((name, window));
        while number(1) == 1 {
            window =
                CompactWindow { first_end: window.last_end + 1, last_end: window.last_end + 1 + number(9), ..window };
            postings.push((name, window));
        }
    }
    postings.sort_by_key(|(name, window)| key(*name, window.first_end));
    postings.dedup_by_key(|(name, window)| key(*name, window.first_end));
    postings
}

#[test]
fn lists_read_back_whatever_length_was_announced() {
    let mut rng = fastrand::Rng::with_seed(1);
    for count in [0, 1, 300, 200_000] {
        let postings = random_postings(&mut rng, count);
        for length in [|n| n, |_| 0, |n| 3 * n] {
            let blocks = pack(&postings, length);
            assert!(blocks.iter().flat_map(|rows| decode(rows).unwrap()).eq(postings.iter().copied()));
            assert_eq!(blocks.iter().any(|rows| rows.len() > 1), length(count) > 10_000);
        }
    }
}

#[test]
fn regular_windows_are_compressed_with_zstd() {
    let window = |n: u32| CompactWindow {
        first_start: 40 * n,
        last_start: 40 * n + 9,
        first_end: 40 * n + 9,
        last_end: 40 * n + 39,
    };
    let postings: Vec<_> = (0..20_000).map(|n| (5, window(n))).collect();
    let blocks = pack(&postings, |n| n);
    assert!(blocks[0][0][0] == crate::segment::compression::ZSTD && blocks.concat().concat().len() < 10_000);
    assert!(blocks.iter().flat_map(|rows| decode(rows).unwrap()).eq(postings));
}

#[test]
fn a_mangled_block_is_refused_or_gives_well_formed_windows() {
    let mut rng = fastrand::Rng::with_seed(2);
    let block = pack(&random_postings(&mut rng, 300), |n| n).remove(0).remove(0);
    let mut refused = 0;
    for _ in 0..5000 {
        let mut mangled = block.clone();
        mangled[rng.usize(..block.len()) >> rng.u32(..8)] = rng.u8(..);
        match decode_block(&[&mangled]) {
            None => refused += 1,
            Some(postings) => assert!(
                postings.iter().all(|(_, w)| [w.first_start, w.last_start, w.first_end, w.last_end].is_sorted())
            ),
        }
    }
    assert!(refused > 1000);
    assert!((0..block.len() - PADDING).all(|length| decode_block(&[&block[..length]]).is_none()));
}
