import zipfile
from pathlib import Path

import pytest

from stochsched.errors import InputError
from stochsched.formats.reading import read, read_source
from stochsched.formats.text import archives
from stochsched.formats.text.archives import find_sources
from tests.formats.samples import sample


def make_zip(path, *names, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name in names:
            archive.writestr(name, sample("small.rcp"))
    return path


def found(path, root):
    return [Path(source.name).relative_to(root).as_posix() for source in find_sources(path)]


def test_a_member_is_found_by_its_path_or_its_name(tmp_path):
    path = make_zip(tmp_path / "set.zip", "a/p1.rcp", "b/p1.rcp", "b/P2.RCP")
    assert [read(path / name).name for name in ("a/p1.rcp", "p2.rcp")] == ["p1", "P2"]
    assert found(path / "b", path) == ["b/p1.rcp", "b/P2.RCP"]
    for name, message in [
        ("p1.rcp", "2 files"),
        ("a/p3.rcp", "Did you mean"),
        ("", "zip/a/p1.rcp"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path / name)


def test_a_zip_of_one_instance_needs_no_member_name(tmp_path):
    path = make_zip(tmp_path / "one.zip", "p.rcp", "README.txt", "__MACOSX/._p.rcp")
    assert read(path).name == "p"


def test_folders_are_listed_in_natural_order_without_clutter(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    for name in ["p10.rcp", "p2.rcp", "sub/ft06", ".hidden.rcp", "README.txt", "plot.png"]:
        (tmp_path / name).write_text(sample("small.rcp"))
    make_zip(tmp_path / "q.zip", "x10.sm", "x9.sm")
    make_zip(tmp_path / "workbook.dat", "[Content_Types].xml", "xl/workbook.xml")
    assert found(tmp_path, tmp_path) == [
        *("p2.rcp", "p10.rcp", "q.zip/x9.sm", "q.zip/x10.sm", "sub/ft06", "workbook.dat")
    ]


def test_nothing_to_list_is_an_error(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError):
            list(find_sources(path))


def test_a_damaged_member_or_zip_does_not_end_a_batch(tmp_path):
    path = make_zip(tmp_path / "b.zip", "1.rcp", "2.rcp", method=zipfile.ZIP_STORED)
    (tmp_path / "a.zip").write_bytes(path.read_bytes()[:50])
    path.write_bytes(path.read_bytes().replace(b"2 12", b"2 13", 1))
    *damaged, whole = find_sources(tmp_path)
    assert len(damaged) == 2 and read_source(whole).critical_path == 7
    for source in damaged:
        with pytest.raises(InputError, match="damaged"):
            read_source(source)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_FILE_BYTES", "larger than"), ("MAX_MEMBERS", "more than 1 files")]
)
def test_oversized_archives_are_refused(limit, message, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, limit, 1)
    with pytest.raises(InputError, match=message):
        read(make_zip(tmp_path / "big.zip", "a.rcp", "b.rcp") / "a.rcp")
