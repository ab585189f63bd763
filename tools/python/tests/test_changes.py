"""Adding, deleting and committing, and what becomes of changes that are not committed."""

import gc
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import prose
import pytest

import nearspan
from nearspan import Changes, Document, Index


def ids(path):
    with Index.open(path) as index:
        return [document.id for document in index.documents()]


def test_changes_show_from_the_commit_on_and_are_counted(path):
    with Index.create(path) as index:
        index.add_all([("a", "one"), ("b", "two"), (3, "three")])
        assert len(index) == 0
        assert index.commit() == Changes(added=3)
        index.add("a", "one")
        index.add("b", "other", meta={"n": 1})
        assert (index.delete(3), index.delete("absent")) == (True, False)
        assert index.commit() == Changes(replaced=1, unchanged=1, deleted=1)
        assert (index.get("b"), index.get(3), "a" in index) == (Document("b", "other", {"n": 1}), None, True)
        index.add("c", "never")
        index.rollback()
    assert ids(path) == ["a", "b"]


def test_leaving_a_block_commits_unless_an_exception_leaves_it(path):
    with Index.create(path) as index:
        index.add("kept", "one")
    with pytest.raises(KeyError), Index.open(path, writable=True) as index:
        index.add("dropped", "two")
        raise KeyError
    assert ids(path) == ["kept"]


def test_a_failed_first_block_frees_the_folder_for_another_try(path):
    with pytest.raises(nearspan.InputError), Index.create(path) as index:
        index.add_all([{"id": "a", "body": "one"}])
    with Index.create(path, hashes=8) as index:
        assert index.settings.hashes == 8


def test_dropping_an_index_with_pending_changes_warns_and_unlocks(path):
    index = Index.create(path)
    index.add("a", "one")
    with pytest.warns(RuntimeWarning, match="uncommitted changes were discarded"):
        del index
        gc.collect()
    with Index.open(path, writable=True) as index:
        assert len(index) == 0


def test_a_source_that_raises_keeps_its_exception_and_its_earlier_rows(path):
    def rows():
        yield from ((number, "text") for number in range(300))
        raise ZeroDivisionError

    with Index.create(path) as index:
        with pytest.raises(ZeroDivisionError):
            index.add_all(rows())
        assert index.commit().added == 300


@pytest.mark.parametrize("call", [Index.add_all, Index.load])
def test_an_id_twice_in_one_call_names_both_rows(path, call):
    with Index.create(path) as index, pytest.raises(nearspan.InputError, match='row 2: the id "a" .* at row 0'):
        call(index, [("a", "one"), ("b", "two"), ("a", "three")])


def test_a_load_commits_by_itself_and_can_be_repeated(path):
    with Index.create(path) as index:
        assert index.load(prose.corpus(600)) == Changes(added=600)
        assert len(ids(path)) == 600
        assert index.load(prose.corpus(601)) == Changes(added=1, unchanged=600)


def test_rows_are_read_on_the_callers_thread(path):
    cursor = sqlite3.connect(":memory:").execute("select 1, 'one' union all select 2, 'two'")
    with Index.create(path) as index:
        assert index.load(cursor).added == 2


def test_rows_may_read_the_index_but_not_change_it(path):
    with Index.create(path) as index:
        index.load([("a", "one")])
        assert index.load((name, "new") for name in "ab" if name not in index) == Changes(added=1)
        with pytest.raises(nearspan.UsageError, match="not change or close"):
            index.add_all((name, str(index.delete(name))) for name in "ab")


def test_threads_share_a_writable_index(path):
    with Index.create(path) as index, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: index.add(number, prose.words(number, 20)), range(100)))
        assert index.commit().added == 100


def test_files_load_and_what_is_skipped_is_told(path, tmp_path):
    folder = tmp_path / "texts"
    folder.mkdir()
    (folder / "mill.txt").write_text(prose.MILL_PAGE)
    (folder / "rows.jsonl").write_text(json.dumps({"id": "a", "text": "one"}) + '\n{"broken\n')
    with Index.create(path) as index:
        with pytest.raises(nearspan.InputError, match="rows.jsonl:2"):
            index.load_files(folder)
        with pytest.warns(nearspan.InputWarning) as caught:
            assert index.load_files([folder], on_error="skip").skipped == 1
        assert "rows.jsonl:2" in str(caught[0].message) and caught[0].filename == __file__
        assert index.get(str(folder / "mill.txt")).text == prose.MILL_PAGE and "a" in index
