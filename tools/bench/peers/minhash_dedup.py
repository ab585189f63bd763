"""Whole-document deduplication with datasketch's MinHash LSH: minhash_dedup.py INPUT THRESHOLD SHINGLE_WORDS.

Two processes make the signatures, and this one looks each up among those kept so far. As is usual, a candidate is taken
for a copy without a look at the text. It prints a hit for each later copy. The benchmark's `whole` section scores it.
"""

import json
import multiprocessing
import re
import sys
from functools import partial

from datasketch import LeanMinHash, MinHash, MinHashLSH

PERMUTATIONS = 128
WORD = re.compile(r"[^\W_]+")
# Copying it spares drawing the permutations again.
EMPTY = MinHash(num_perm=PERMUTATIONS)


def sign(shingle_words: int, line: bytes) -> tuple[str, LeanMinHash]:
    record = json.loads(line)
    words = WORD.findall(record["text"].lower())
    shingles = set(words)
    if shingle_words > 1:
        shingles = set(map(" ".join, zip(*(words[at:] for at in range(shingle_words)), strict=False)))
    minhash = EMPTY.copy()
    minhash.update_batch([shingle.encode() for shingle in shingles or [" ".join(words)]])
    return record["id"], LeanMinHash(minhash)


def main(path: str, threshold: float, shingle_words: int) -> None:
    kept = MinHashLSH(threshold=threshold, num_perm=PERMUTATIONS)
    with open(path, "rb") as lines, multiprocessing.Pool(2) as pool:
        for name, minhash in pool.imap(partial(sign, shingle_words), lines, chunksize=64):
            if candidates := kept.query(minhash):
                print(json.dumps({"query": name, "doc": min(candidates, key=int)}))
            else:
                kept.insert(name, minhash, check_duplication=False)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
