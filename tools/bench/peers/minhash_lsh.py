"""datasketch's MinHash LSH over overlapping chunks: minhash_lsh.py load|search INPUT FOLDER THRESHOLD.

Candidates are checked by their estimated similarity, as is usual, so the index keeps signatures and no text.
The benchmark's `peers` section starts and scores it.
"""

import gc
import json
import pickle
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from datasketch import MinHash, MinHashLSH

# As long as the queries, which is the best case for chunks.
CHUNK_WORDS = 100
STRIDE = 25
PERMUTATIONS = 128
WORD = re.compile(r"[^\W_]+")
# Copying it spares drawing the permutations again.
EMPTY = MinHash(num_perm=PERMUTATIONS)

Place = tuple[str, int, int]


def records(path: Path) -> Iterator[tuple[str, str]]:
    with path.open("rb") as lines:
        for record in map(json.loads, lines):
            yield record["id"], record["text"]


def words(text: str) -> Iterator[tuple[bytes, int, int]]:
    """Each word in lower case, with its first byte and end."""
    character = byte = 0
    for word in WORD.finditer(text):
        start = byte + len(text[character : word.start()].encode())
        character, byte = word.end(), start + len(word[0].encode())
        yield word[0].lower().encode(), start, byte


def sketch(tokens: set[bytes]) -> MinHash:
    minhash = EMPTY.copy()
    minhash.update_batch(tokens)
    return minhash


def load(corpus: Path, folder: Path, threshold: float) -> None:
    lsh = MinHashLSH(threshold=threshold, num_perm=PERMUTATIONS)
    places: list[Place] = []
    signatures = []
    for name, text in records(corpus):
        every = list(words(text))
        for first in range(0, len(every), STRIDE):
            chunk = every[first : first + CHUNK_WORDS]
            minhash = sketch({word for word, _, _ in chunk})
            lsh.insert(len(places), minhash, check_duplication=False)
            places.append((name, chunk[0][1], chunk[-1][2]))
            signatures.append(minhash.hashvalues.astype(np.uint32))
            if first + CHUNK_WORDS >= len(every):
                break
    with (folder / "index").open("wb") as out:
        pickle.dump((lsh, places, np.stack(signatures)), out)


def search(queries: Path, folder: Path, threshold: float) -> None:
    with (folder / "index").open("rb") as stored:
        lsh, places, signatures = pickle.load(stored)
    began = time.perf_counter()
    for query, text in records(queries):
        minhash = sketch({word for word, _, _ in words(text)})
        candidates = np.array(lsh.query(minhash), dtype=np.intp)
        estimates = (signatures[candidates] == minhash.hashvalues.astype(np.uint32)).mean(axis=1)
        similar = estimates >= threshold
        kept: list[Place] = []
        for _, chunk in sorted(zip(estimates[similar], candidates[similar], strict=True), reverse=True):
            name, start, end = places[chunk]
            if not any(name == other and start < until and since < end for other, since, until in kept):
                kept.append((name, start, end))
                print(json.dumps({"query": query, "doc": name, "byte_start": start, "byte_end": end}))
    (folder / "seconds").write_text(str(time.perf_counter() - began))


if __name__ == "__main__":
    # The index is millions of small containers without cycles, which the collector would walk again and again.
    gc.disable()
    step, source, index, least = sys.argv[1:]
    {"load": load, "search": search}[step](Path(source), Path(index), float(least))
