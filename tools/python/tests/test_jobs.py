"""Screening for benchmarks, deduplicating, and checking a class's work against itself."""

import json

import prose
import pytest

import nearspan
from nearspan import Index


def write_lines(path, rows):
    lines = [json.dumps(row, indent=None, separators=(" , ", " : ")) + "\n" for row in rows]
    path.write_text("".join(lines))
    return lines


@pytest.fixture
def items(path):
    with Index.create(path) as index:
        index.load(prose.items())
        yield index


def test_a_screen_finds_whole_items_only(items):
    page = f"{prose.words(1, 50)} {prose.passage(6)} {prose.words(2, 50)} {prose.passage(7)[:80]}"
    (match,) = items.screen(page)
    assert (match.doc, page[match.query_start : match.query_end]) == ("i6", prose.passage(6))
    assert items.screen(page, min_match=41) == items.screen(page, ignore=prose.passage(6)) == []
    assert [len(answer) for answer in items.screen_all(prose.items(), skip_self=True)] == [0] * 6
    assert list(items.screen_all([page]).to_pandas()["query_start"]) == [match.query_start]


def test_the_leaked_share_counts_each_item_once(items):
    answers = list(items.screen_all(prose.corpus()))
    for found in [items.screen_all(prose.corpus()), answers, sum(answers, []), ["i6", "i7", "i8", "i9", "i9"]]:
        shares = items.leaked_shares(found, benchmark_field="suite")
        assert {share.benchmark: share.share for share in shares} == {"old": 1.0, "new": 0.5}


def test_files_are_screened_into_the_records_as_they_came(items, tmp_path):
    pages, clean, leaks, seen = tmp_path / "pages.jsonl", tmp_path / "clean.jsonl", tmp_path / "leaks.jsonl", []
    lines = write_lines(pages, [{"body": row["text"], "id": "same"} for row in prose.corpus(10)])
    options = {"text_field": "body", "benchmark_field": "suite", "on_match": seen.append}
    done = items.screen_files(pages, clean=clean, contaminated=leaks, **options)
    assert (done.clean, done.contaminated, sorted(share.share for share in done.benchmarks)) == (6, 4, [0.5, 1.0])
    assert (clean.read_text(), leaks.read_text()) == ("".join(lines[:6]), "".join(lines[6:]))
    assert [answer[0].doc for answer in seen] == ["i6", "i7", "i8", "i9"]
    with pytest.raises(nearspan.InputError, match="overwritten"):
        items.screen_files(pages, clean=pages, text_field="body")
    assert pages.read_text() == "".join(lines)
    with pytest.raises(TypeError, match="text_feild"):
        items.screen_files(pages, text_feild="body")


def test_later_whole_copies_are_found_and_filtered_out(path, tmp_path):
    texts = [prose.passage(1), "Yes", f"{prose.passage(1)} indeed", "Yes", f"{prose.passage(1)} {prose.words(1, 99)}"]
    lines = write_lines(tmp_path / "all.jsonl", [{"id": number, "text": text} for number, text in enumerate(texts)])
    with Index.create(path) as index:
        index.load_files(tmp_path / "all.jsonl")
        assert [(m.query, m.doc) for answer in index.duplicates(whole=True) for m in answer] == [("2", "0"), ("3", "1")]
        done = index.deduplicate_files(tmp_path / "all.jsonl", clean=tmp_path / "kept.jsonl")
    assert (done.clean, done.contaminated) == (3, 2)
    assert (tmp_path / "kept.jsonl").read_text() == lines[0] + lines[1] + lines[4]


def test_cutting_duplicates_leaves_what_the_command_leaves(path, command, tmp_path):
    before, own, after = prose.words(1, 150), prose.words(2, 20), prose.words(3, 150)
    with Index.create(path) as index:
        index.load([("first", f"{before} {prose.words(4, 20)} {after}"), ("later", f"{before} {own} {after}")])
    command("duplicates", path, "--deduplicated", tmp_path / "out.jsonl")
    kept = [answer.without_matches().text for answer in Index.open(path).duplicates()]
    assert kept == [json.loads(line)["text"] for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert own in kept[1] and len(kept[1]) < 2 * len(own)


def test_duplicates_within_one_document_and_short_matches_can_be_left_out(path):
    with Index.create(path) as index:
        index.load([("twice", f"{prose.words(1, 60)} {prose.words(2, 60)} {prose.words(1, 60)}")])
        options = [{}, {"across_documents": True}, {"min_match": 100}]
        assert [sum(map(len, index.duplicates(**own))) for own in options] == [1, 0, 0]
        assert [len(index.search(prose.words(2, 60), min_match=tokens)) for tokens in (60, 200)] == [1, 0]


def test_a_class_is_checked_against_itself_without_its_assignment(path, tmp_path):
    assignment, file = prose.words(1, 60), tmp_path / "assignment.txt"
    file.write_text(assignment)
    essays = [(name, f"{assignment} {prose.words(seed, 90)}.") for name, seed in [("a", 2), ("b", 3), ("c", 2)]]
    with Index.create(path) as index:
        index.load(essays)
        assert index.scan(essays[1][1]).sources[0] == ("b", 1.0)
        for ignore in [assignment, [file]]:
            answers = list(index.scan_all(essays, skip_self=True, ignore=ignore))
            assert [[doc for doc, _ in answer.sources] for answer in answers] == [["c"], [], ["a"]]
            assert 0.55 < answers[0].covered < 0.65
        with pytest.warns(nearspan.InputWarning, match="pathlib.Path"):
            index.scan(assignment, ignore=str(file))


def test_wrapped_records_and_tables_without_a_header_load(path, tmp_path):
    (tmp_path / "set.json").write_text(json.dumps({"examples": [{"id": "wrapped", "input": prose.MILL}]}))
    (tmp_path / "set.csv").write_text(f"bare,{prose.passage(1)},answer\n")
    with Index.create(path) as index:
        with pytest.raises(nearspan.InputError, match='try records="examples", text_field="input"'):
            index.load_files(tmp_path / "set.json", text_field="input")
        index.load_files(tmp_path / "set.json", records="examples", text_field="input")
        index.load_files(tmp_path / "set.csv", no_header=True, id_field=0, text_field=[1, 2])
        assert [(d.id, d.text) for d in index.documents()] == [
            ("wrapped", prose.MILL),
            ("bare", f"{prose.passage(1)}\nanswer"),
        ]


def test_a_field_is_found_alone_and_only_the_closest_item_has_leaked(path):
    with Index.create(path) as index:
        index.load(prose.quiz(), text_field=["passage", "question", "choices", "answer"])
        assert [(match.doc, match.best) for match in index.screen(prose.quiz_leaks()[0]["text"])] == [
            ("i0", True),
            ("i1", False),
        ]
        answers = list(index.screen_all(prose.quiz_leaks(), each_field=True))
        assert [[(match.doc, match.field) for match in answer] for answer in answers[1:]] == [
            [("i2", "question")],
            [("i3", "choices")],
            [],
        ]
        assert answers[1][0].text == prose.quiz()[2]["question"]
        for found in [answers, sum(answers, []), index.screen_all(prose.quiz_leaks(), each_field=True, limit=1)]:
            assert [share.leaked for share in index.leaked_shares(found)] == [3]


def test_fields_may_be_token_ids(path):
    with Index.create(path, tokenizer="ids") as index:
        index.load([{"id": "i", "q": list(range(-5, 15)), "a": list(range(100, 130))}], text_field=["q", "a"])
        (match,) = index.screen([7, *range(100, 130)], each_field=True, threshold=0.9)
        assert (match.field, match.start, match.text) == ("a", 20, list(range(100, 130)))


def test_a_screen_of_each_field_needs_an_index_with_fields(items):
    with pytest.raises(nearspan.UsageError, match="text_field.*each_field"):
        items.screen("low tide", each_field=True)


def test_what_a_whole_copy_is_and_which_is_kept_can_be_chosen(path):
    def copies(**options):
        return {
            int(match.query): int(match.doc) for answer in index.duplicates(whole=True, **options) for match in answer
        }

    with Index.create(path) as index:
        index.load(prose.pages())
        assert copies(ignore_common=5) == {9: 3} | dict.fromkeys(range(31, 70), 30)
        assert copies(ignore_common=5, any_order=True, keep="last") == {3: 9, 20: 21}
        assert copies(ignore_common=5, any_order=True, same_numbers=True, keep="min:year") == {3: 9}
        assert [match.doc for match in index.scan(prose.pages()[3]["text"], ignore_common=5)] == ["3", "9"]
        with pytest.raises(nearspan.UsageError, match="max:FIELD"):
            copies(keep="best")
