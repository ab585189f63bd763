"""Made-up text for the tests: seeded, so that every run sees the same."""

import random

MILL = (
    "Twice a day the tide fills the pond behind the mill, and as it ebbs "
    "the miller lifts the sluice and lets the water turn his wheel"
)
MILL_PAGE = f"Bâti en 1790 🌊.\n{MILL}. Open on Sundays."
MILL_QUERY = MILL.replace("lifts", "raises")

_SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstvz" for vowel in "aeiou"]
_WORDS = [first + second for first in _SYLLABLES for second in _SYLLABLES]


def words(seed: int, count: int) -> str:
    return " ".join(random.Random(seed).choices(_WORDS, k=count))


def passage(number: int) -> str:
    return words(-1_000_000 - number, 40)


def corpus(count: int = 60) -> list[dict]:
    """Documents in which each of ten passages recurs, whole in some and with a word changed in others."""
    rows = []
    for number in range(count):
        shared = passage(number % 10).split()
        if number % 3 == 0:
            shared[20] = "changed"
        text = f"{words(2 * number, 60)}\n{' '.join(shared)} {words(2 * number + 1, 60)}"
        rows.append({"id": f"d{number}", "text": text, "year": 1900 + number})
    return rows


def queries() -> list[dict]:
    return [{"id": f"q{number}", "text": passage(number)} for number in range(12)]


def essays() -> list[dict]:
    """Longer texts that borrow two passages each."""
    parts = [(words(900 + n, 50), passage(n), words(950 + n, 80), passage(n + 5)) for n in range(5)]
    return [{"id": f"e{number}", "text": " ".join(own)} for number, own in enumerate(parts)]


def items() -> list[dict]:
    """Two benchmarks. The corpus holds all items of the old one, and half of the new one."""
    return [{"id": f"i{n}", "text": passage(n), "suite": "old" if n < 8 else "new"} for n in range(6, 12)]
