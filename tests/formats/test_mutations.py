"""However a file is damaged, the outcome is a project or one message that names the file."""

import io
import os
import re
import zipfile
from collections import Counter
from random import Random

import pytest

from stochsched.errors import InputError
from stochsched.formats.reading import read, read_source
from stochsched.formats.tables import xlsx
from stochsched.formats.text.source import Source
from tests.formats.samples import PLANNERS_SAMPLES, SAMPLES, STORED

ROUNDS = int(os.environ.get("STOCHSCHED_FUZZ_ROUNDS", "300"))
TOKENS = [
    *b"0 1 2 -1 1.5 1e99 1e999 nan 99999999999999999999".split(),
    *b'null true [] {} [[]] "" "x" [ ] # * :'.split(),
    *b', ; " % 2FF-1d 3SF+50% 1,250 0001-01-01 9999-12-31 PT1H capacity'.split(),
    *(b"\t", b"", b"\n", b"\0", b"\xff", "²".encode(), "٣".encode(), b"9" * 5000),
]


def mutated(data, random):
    for _ in range(random.randint(1, 2)):
        pattern = random.choice([rb"[^\n]*\n", rb'"[^"]*"|[\w.]+', rb"\d+", rb"(?s)."])
        parts = list(re.finditer(pattern, data))
        if parts:
            part = random.choice(parts)
            new = random.choice([random.choice(TOKENS), random.choice(parts)[0], 2 * part[0]])
            data = data[: part.start()] + new + data[part.end() :]
    return data[: random.randrange(len(data) + 1)] if random.random() < 0.1 else data


def zipped(name):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), (STORED / name).read_bytes(), zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def check_outcomes(name, files):
    outcomes = Counter()
    for data in files:
        try:
            assert read_source(Source(name, data)).jobs
            outcomes["read"] += 1
        except InputError as error:
            assert str(error).startswith(name) and str(error).isprintable()
            outcomes["refused"] += 1
    assert outcomes["read"] and outcomes["refused"]


@pytest.mark.parametrize("name", [*SAMPLES, *PLANNERS_SAMPLES, "small.zip"])
def test_a_damaged_file_gives_a_project_or_an_input_error(name):
    data = zipped("small.rcp") if name == "small.zip" else (STORED / name).read_bytes()
    random = Random(name)
    check_outcomes(name, (mutated(data, random) for _ in range(ROUNDS)))


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("small.xml", rb"(?<=>)[^<\n]+"),
        ("small.xer", rb"(?<=\t)[^\t\n]+"),
        ("small.csv", rb"[^,\n]+"),
    ],
)
def test_so_does_a_well_formed_file_with_odd_values(name, field):
    data, random = (STORED / name).read_bytes(), Random(name)
    values = re.findall(field, data)

    def odd(match):
        replaced = random.random() < 2 / len(values)
        return random.choice(random.choice([TOKENS, values])) if replaced else match[0]

    check_outcomes(name, (re.sub(field, odd, data) for _ in range(ROUNDS)))


def test_so_does_a_workbook_with_a_damaged_part():
    random = Random(1)
    with zipfile.ZipFile(io.BytesIO(xlsx.write(read(STORED / "small.csv"))[0])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}

    def damaged():
        target = random.choice(["xl/worksheets/sheet1.xml", random.choice(list(parts))])
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, mutated(data, random) if name == target else data)
        return stream.getvalue()

    check_outcomes("small.xlsx", (damaged() for _ in range(ROUNDS // 4)))
