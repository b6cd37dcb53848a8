"""Small files of every format, and ways to read changed copies of them."""

import io
from pathlib import Path

import pytest
from openpyxl import Workbook

from stochsched.errors import InputError
from stochsched.formats.reading import read_source
from stochsched.formats.text.source import Source

STORED = Path(__file__).parents[1] / "stored"
SAMPLES = [
    *("small.sm", "small.rcp", "small.sch"),
    *("small_orlib.txt", "small_taillard.txt", "project_v1.json"),
]
PLANNERS_SAMPLES = ["small.csv", "small.xml", "small.xer"]


def sample(name):
    return (STORED / name).read_text(encoding="utf-8")


def read_text(text, name="file", **options):
    return read_source(Source(name, text.encode()), **options)


def refusal(text, name="file", **options):
    with pytest.raises(InputError) as caught:
        read_text(text, name, **options)
    return str(caught.value)


def refusal_of_edit(name, old, new):
    assert sample(name).count(old) == 1
    return refusal(sample(name).replace(old, new), name)


def edited(name, *changes, **options):
    """Read a sample in which each old text is replaced by the new one that follows it."""
    text = sample(name)
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return read_text(text, name, **options)


def workbook(**sheets):
    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(stream)
    return stream.getvalue()


def starts(project, **durations):
    """Each job's early start, with nominal durations except those given."""
    lengths = project.nominal
    for id, duration in durations.items():
        lengths[project.index[id]] = duration
    return dict(zip(project.ids, project.heads(lengths).tolist(), strict=True))


def said(notes, *words):
    return any(all(word in note for word in words) for note in notes)
