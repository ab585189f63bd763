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


def quiz() -> list[dict]:
    """Items with fields. The first two share their passage."""
    own = (
        {"question": words(710 + n, 16), "choices": [words(800 + 9 * n + at, 4) for at in range(4)]} for n in range(4)
    )
    return [{"id": f"i{n}", "passage": words(700 + max(n, 1), 150), **item, "answer": n} for n, item in enumerate(own)]


def quiz_leaks() -> list[dict]:
    """All of the first item, the question of the third, and the choices of the last in another order."""
    first, _, third, last = quiz()
    whole = " ".join([first["passage"], first["question"], *first["choices"], "0"])
    leaks = [whole, third["question"], " ".join(reversed(last["choices"])), ""]
    return [{"id": f"p{n}", "text": f"{words(n, 30)} {leak} {words(9 + n, 30)}"} for n, leak in enumerate(leaks)]


def pages() -> list[dict]:
    """Two sites with a story in common (3 and 9), a notice with other numbers (21), and a form letter (from 30 on)."""
    texts = {n: f"{words(600 + n // 6, 500)}\n{words(620 + (3 if n == 9 else n), 30)}" for n in range(12)}
    texts |= {20 + n: f"{words(640, 40)} pays {n}1 on {n}2" for n in range(2)}
    texts |= {n: f"{words(n, 3)} {words(641, 60)} {words(-n - 100, 2)}" for n in range(30, 70)}
    return [{"id": number, "text": text, "year": 1900 + number % 7} for number, text in texts.items()]
