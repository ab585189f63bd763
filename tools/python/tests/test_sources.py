"""Every kind of source gives the same documents, and a bad row is named."""

import datetime

import datasets
import numpy
import pandas
import prose
import pyarrow
import pyarrow.dataset
import pytest

import nearspan
from nearspan import Document, Index

ROWS = prose.corpus(300)
DOCUMENTS = [Document(row["id"], row["text"], {"year": row["year"]}) for row in ROWS]
TABLE = pyarrow.Table.from_pylist(ROWS)
SOURCES = {
    "generator": lambda: (row for row in ROWS),
    "documents": lambda: DOCUMENTS,
    "export": lambda: [{"id": d.id, "text": d.text, "meta": d.meta} for d in DOCUMENTS],
    "pandas": lambda: pandas.DataFrame(ROWS),
    "pandas indexed by id": lambda: pandas.DataFrame(ROWS).set_index("id"),
    "named tuples": lambda: pandas.DataFrame(ROWS).itertuples(index=False),
    "arrow table": lambda: TABLE,
    "arrow batch": lambda: TABLE.to_batches()[0],
    "arrow reader": lambda: TABLE.to_reader(70),
    "arrow dataset": lambda: pyarrow.dataset.dataset(TABLE),
    "dataset": lambda: datasets.Dataset.from_list(ROWS),
    "reordered dataset": lambda: datasets.Dataset.from_list(ROWS[::-1]).select(range(299, -1, -1)),
    "dataset as numpy": lambda: datasets.Dataset.from_list(ROWS).with_format("numpy"),
    "dataset as pandas": lambda: datasets.Dataset.from_list(ROWS).with_format("pandas"),
    "streaming dataset": lambda: datasets.Dataset.from_list(ROWS).to_iterable_dataset(),
}


@pytest.fixture
def writable(path):
    with Index.create(path, hashes=2) as index:
        yield index


@pytest.mark.parametrize("name", SOURCES)
def test_each_source_gives_the_same_documents(writable, name):
    writable.load(SOURCES[name]())
    assert list(writable.documents()) == DOCUMENTS


@pytest.mark.parametrize("make", [list, pandas.DataFrame, pyarrow.Table.from_pylist, datasets.Dataset.from_list])
def test_fields_can_be_chosen(writable, make):
    rows = make([{"key": 7, "ask": "why", "reply": "so", "tag": "t", "blob": b"\0"}])
    writable.load(rows, text_field=["ask", "reply"], id_field="key", meta_fields="tag")
    writable.load(rows, text_field="ask", id_field=None, meta_fields=[])
    assert list(writable.documents()) == [Document("7", "why\nso", {"tag": "t"}), Document("0", "why")]


def test_metadata_that_json_lacks_is_converted(writable):
    meta = {"day": datetime.date(1790, 5, 1), "nan": float("nan"), "na": pandas.NA, "row": numpy.array([1, 2])}
    writable.load([{"id": numpy.int64(1), "text": "", **meta}])
    assert writable.get(1).meta == {"day": "1790-05-01", "nan": None, "na": None, "row": [1, 2]}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"id": "b", "body": "x"}, r"no field 'text'; choose text_field from \['id', 'body'\]"),
        ({"id": "b", "text": None}, r"\(id 'b'\): the text is missing"),
        ({"id": "b", "text": float("nan")}, "the text is missing"),
        ({"id": "b", "text": b"x"}, "must be a string, not bytes"),
        ({"id": "b", "text": "\ud800"}, "lone surrogate"),
        ({"id": 1.5, "text": "x"}, "a string or an integer"),
        ({"id": "b" * 20_000, "text": "x"}, "over the limit"),
        ({"text": "x"}, "id_field=None"),
        ({"id": "b", "text": "x", "blob": b"x"}, "'blob' cannot be stored as JSON"),
        (17, "expected a mapping"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(writable, row, message):
    with pytest.raises(nearspan.InputError, match=f"^row 1.*{message}"):
        writable.add_all([("a", "fine"), row, ("c", "unread")])
    assert writable.commit().added == 1


@pytest.mark.parametrize("source", ["a text", {"id": "a", "text": "x"}, datasets.DatasetDict(), 5])
def test_one_row_is_not_taken_for_many(writable, source):
    with pytest.raises(nearspan.UsageError, match="expected"):
        writable.add_all(source)
