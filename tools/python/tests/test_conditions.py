"""`where`, `count`, `context` and `summary`, against the command's."""

import dataclasses
import json

import prose
import pytest

import nearspan


def test_a_condition_applies_before_the_limit(index):
    every = index.search(prose.passage(1))
    late = [match for match in every if match.meta["year"] > 1930]
    assert 1 < len(late) < len(every)
    assert index.search(prose.passage(1), where="year > 1930", limit=2) == late[:2]
    assert [match.doc for match in index.scan(prose.passage(1), where=["year > 1930", "id ~ *41"])] == ["d41"]
    assert [answer.query.id for answer in index.duplicates(where="year >= 1958")] == ["d58", "d59"]


@pytest.mark.parametrize("where", ["year", {"year": 1900}, 1900, ["year > 1", None]])
def test_what_is_no_condition_is_a_usage_error(index, where):
    with pytest.raises(nearspan.UsageError, match="year >= 1850"):
        index.search(prose.MILL, where=where)


def test_context_is_in_matches_and_tables_only_on_request(index):
    answer = index.search(prose.passage(1), context=200)
    text, match = index.get(answer[0].doc).text, answer[0]
    assert (match.before, match.after) == (text[match.start - 200 : match.start], text[match.end :][:200])
    assert index.search_all(prose.queries(), context=3).to_arrow().column_names[-2:] == ["before", "after"]
    plain = index.search(prose.passage(1))
    assert plain[0].before is None and "before" not in plain.to_pandas().columns


def test_counts_and_summaries_are_the_commands(index, command, tmp_path):
    rows = tmp_path / "rows.jsonl"
    rows.write_text("\n".join(map(json.dumps, prose.queries())))
    counted = command("search", index.path, "--queries", rows, "--count", "--json").stdout
    counts = list(index.count_all(prose.queries()))
    assert list(map(dataclasses.asdict, counts)) == list(map(json.loads, counted.splitlines()))
    assert index.count(prose.passage(1), where="year < 1920") == nearspan.Count("query", 2, 2)
    for job in [["search", index.path, "--queries"], ["scan", index.path], ["screen", index.path]]:
        written = json.loads(command(*job, rows, "--limit", 2, "--summary", "-").stdout)
        assert getattr(index, f"{job[0]}_all")(prose.queries(), limit=2).summary() == written
