"""Writes the fixtures that should come from other programs than the one under test.

Needs pyarrow and reportlab (and, for mypy, pyarrow-stubs and types-reportlab).
It writes into fixtures/ beside itself.
"""

import bz2
import datetime
import decimal
import json
import lzma
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from reportlab.pdfgen.canvas import Canvas

FOLDER = Path(__file__).parent / "fixtures"
TEXTS = ["The kiln cools overnight.", None, 'Glaze "runs"\nwhen thick.', "Töpfer 陶工", "The kiln cools overnight."]


def write_records() -> None:
    """The same records as JSON Lines, as two xz and bzip2 streams, and as Parquet in each usual form."""
    records = [
        {"id": 2**60 + n, "text": text, "source": {"url": f"shelf/{n}", "tags": ["clay"] * n}, "score": n / 4}
        for n, text in enumerate(TEXTS)
    ]
    lines = [(json.dumps(record, separators=(",", ":")) + "\n").encode() for record in records]
    halves = [b"".join(lines[:2]), b"".join(lines[2:])]
    (FOLDER / "records.jsonl").write_bytes(b"".join(lines))
    (FOLDER / "records.jsonl.xz").write_bytes(b"".join(lzma.compress(half) for half in halves))
    (FOLDER / "records.jsonl.bz2").write_bytes(b"".join(bz2.compress(half) for half in halves))

    table = pa.Table.from_pylist(records)
    pq.write_table(table, FOLDER / "snappy.parquet", compression="snappy", use_dictionary=False, row_group_size=2)
    pq.write_table(table, FOLDER / "zstd.parquet", compression="zstd", data_page_version="2.0")
    dictionary = table.set_column(1, "text", table["text"].dictionary_encode())
    pq.write_table(dictionary, FOLDER / "dictionary.parquet", compression="gzip")
    large = table.set_column(1, "text", pa.array(TEXTS, pa.large_string()))
    pq.write_table(large, FOLDER / "large-strings.parquet", compression="lz4")


def write_columns() -> None:
    """Token lists, and the types that JSON lacks."""
    tokens = pa.array([[5, 0, 50256], None, [], [-1]], pa.list_(pa.int32()))
    pq.write_table(pa.table({"input_ids": tokens}), FOLDER / "tokens.parquet", compression="brotli")
    types = {
        "text": pa.array([b"Stored as bytes."]),
        "day": pa.array([datetime.date(2020, 2, 29)]),
        "price": pa.array([decimal.Decimal("-0.50")]),
        "count": pa.array([decimal.Decimal(12)]),
        "ratio": pa.array([float("nan")]),
        "big": pa.array([2**64 - 1], pa.uint64()),
        "hash": pa.array([b"\xff\x00"]),
        "image": pa.array([b"\xff" * 100]),
        "pairs": pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8())),
        "nothing": pa.array([None]),
    }
    pq.write_table(pa.table(types), FOLDER / "types.parquet")


def write_pdfs() -> None:
    """An essay as PDF, the same with a password, and a PDF with only a drawing."""
    for name, password in [("essay.pdf", None), ("locked.pdf", "kiln")]:
        pdf = Canvas(str(FOLDER / name), invariant=True, encrypt=password)
        pdf.setAuthor("")
        for page in ["The kiln cools overnight.", "Töpfer wait until noon."]:
            pdf.drawString(72, 720, page)
            pdf.showPage()
        pdf.save()
    scan = Canvas(str(FOLDER / "drawing.pdf"), invariant=True)
    scan.rect(72, 72, 200, 200)
    scan.save()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    write_records()
    write_columns()
    write_pdfs()
