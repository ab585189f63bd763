//! Hashes of runs of tokens. None of them is stored.

/// The hash of each run of `length` tokens, in order. It rolls, so the length costs nothing.
pub fn run_hashes(tokens: &[u64], length: usize) -> impl Iterator<Item = u64> {
    const BASE: u64 = 0x9E37_79B9_7F4A_7C15;
    let (oldest, mut hash) = (BASE.wrapping_pow(length as u32), 0u64);
    let roll = move |(at, &token): (usize, &u64)| {
        let leaving = at.checked_sub(length).map_or(0, |at| tokens[at].wrapping_mul(oldest));
        hash = hash.wrapping_mul(BASE).wrapping_add(token).wrapping_sub(leaving);
        hash
    };
    tokens.iter().enumerate().map(roll).skip(length - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_have_one_hash_just_if_they_are_equal() {
        let mut rng = fastrand::Rng::with_seed(1);
        let alphabet = [rng.u64(..), rng.u64(..)];
        let tokens = Vec::from_iter((0..200).map(|_| alphabet[rng.usize(..2)]));
        for length in [1, 5, 8, 200, 201] {
            let runs = Vec::from_iter(run_hashes(&tokens, length).zip(tokens.windows(length)));
            assert_eq!(run_hashes(&tokens, length).count(), 201 - length);
            assert!(runs.iter().all(|one| runs.iter().all(|other| (one.0 == other.0) == (one.1 == other.1))));
        }
    }
}
