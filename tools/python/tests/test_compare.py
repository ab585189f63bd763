"""A class against itself, and quotations in a scan."""

from pathlib import Path

import prose
import pytest

import nearspan

SOLUTION = "def total(xs):\n    s = 0\n    for x in xs:\n        s += x * x\n    return s"
DISGUISED = "def f(é):  # mine\n  r = 0\n  for i in é:\n    r += i * i\n  return r"


def test_a_folder_gives_pairs_groups_passages_and_warnings(tmp_path: Path) -> None:
    files = {"ann/a.py": SOLUTION, "ann/notes.md": "Hard!", "bob.py": DISGUISED, "cho.py": "print(sum(map(g, y)))"}
    (tmp_path / "ann").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(nearspan.InputWarning, match="left out.*ann/notes.md"):
        found = nearspan.compare(tmp_path)
    assert found.programs and found.pairs == [nearspan.Pair("ann", "bob.py", 1, 1, 1, 1, False)]
    assert found.groups == [nearspan.Group(1, 1, ["ann", "bob.py"])]
    (passage,) = found.passages(found.pairs[0])
    assert (passage.a_file, passage.a_text, passage.b_end, passage.b_last_line) == ("a.py", SOLUTION, len(DISGUISED), 5)
    with pytest.raises(nearspan.InputError, match="bob.py"):
        found.to_html(tmp_path / "bob.py")


def test_texts_are_compared_with_earlier_ones_and_without_what_is_ignored() -> None:
    task, old, quoted = prose.passage(1), prose.passage(2), f"“{prose.passage(3)}”"
    essays = {"a": f"{task} {old}", "b": {"b.txt": f"{task} {quoted}"}, "c": f"{prose.passage(4)} {quoted}"}

    def pairs(**options: object) -> set[tuple[str, str, bool]]:
        found = nearspan.compare(essays, earlier={"old": old, "older": old}, min_score=0.2, **options)  # type: ignore[arg-type]
        return {(pair.a, pair.b, pair.earlier) for pair in found.pairs}

    copied = {("a", "old", True), ("a", "older", True)}
    assert pairs() == copied | {("a", "b", False), ("b", "c", False)}
    with pytest.warns(nearspan.InputWarning, match="nothing to compare: b"):
        assert pairs(ignore=task, ignore_quotations=True) == copied


def test_what_cannot_be_compared_is_refused() -> None:
    with pytest.raises(nearspan.UsageError, match="only one"):
        nearspan.compare({"a": SOLUTION})
    with pytest.raises(nearspan.UsageError, match="min_score"):
        nearspan.compare({"a": SOLUTION, "b": SOLUTION}, min_score=50)
    with pytest.raises(nearspan.UsageError, match="'b' must be a text"):
        nearspan.compare({"a": SOLUTION, "b": None})  # type: ignore[dict-item]


def test_a_scan_passes_over_quotations_on_request(tmp_path: Path) -> None:
    with nearspan.Index.create(tmp_path / "index") as index:
        index.load([{"id": "source", "text": prose.passage(1)}])
        essay = f"As it says: “{prose.passage(1)}”"
        assert len(index.scan(essay)) == 1 and len(index.scan(essay, ignore_quotations=True)) == 0
