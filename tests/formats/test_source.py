import json

import pytest

from stochsched.errors import InputError
from stochsched.formats.reading import read_source
from stochsched.formats.text import source as sources
from stochsched.formats.text.source import Source, load

TEXT = "id,name\n1,Fenêtre\n2,Стены\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_unicode_needs_no_guess(encoding, ending):
    source = Source("f", TEXT.replace("\n", ending).encode(encoding))
    assert (source.text, source.guessed_encoding) == (TEXT, None)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        *((name, "cp1252") for name in ["é", "Maß", "Größe", "Fundação", "Gießen 5 m³", "Støbe"]),
        *((name, "cp1252") for name in ["l’œuvre – 5 €", "¿Año?", "Päällyste", "Smíði", "Créée"]),
        ("Подготовка площадки,Фундамент,Стены и кровля", "cp1251"),
        ("Фундамент,Стены,Крыша", "cp1251"),
        ("Wylewka podłogi,Ściany działowe,Układanie płytek", "cp1250"),
        ("Základy,Střecha,Zdění příček", "cp1250"),
        ("Kazı işleri,Çatı yapımı", "cp1254"),
        ("Εκσκαφή θεμελίων,Τοιχοποιία,Στέγη και μόνωση", "cp1253"),
        ("基礎工事,屋根の取り付け,内装の仕上げ", "cp932"),
        ("基础施工,主体结构,屋面防水工程,竣工验收", "gb18030"),
    ],
)
def test_code_pages_are_guessed(names, encoding):
    text = "id,name,duration\n" + "".join(f"1,{name},2\n" for name in names.split(","))
    source = Source("f", text.encode(encoding))
    assert (source.text, source.guessed_encoding) == (text, encoding)


def test_a_named_or_declared_encoding_needs_no_guess():
    assert Source("f", b"\xe8", "cp1250").text == "č"
    declared = Source("f", b'<?xml version="1.0" encoding="windows-1250"?><a>\xe8</a>')
    assert "č" in declared.text and declared.guessed_encoding is None


def test_a_guess_is_reported_only_where_it_shows():
    def warnings(job, name="", **options):
        text = json.dumps({"name": name, "jobs": [{"id": job, "duration": 1}]}, ensure_ascii=False)
        return read_source(Source("f", text.encode("cp1252")), **options).warnings

    (warning,) = warnings("Tür")
    assert "cp1252" in warning and "--encoding" in warning and "Tür" in warning
    assert warnings("Tür", encoding="cp1252") == warnings("door", name="Büro") == ()


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a", "klingon", "not the name of an encoding"),
        (b"a", "hex", "not the name of an encoding"),
        (b"a\n\xe8", "utf-8", "line 2: this is not utf-8 text"),
        ("grúa\n".encode() + b"\xe9", None, "line 2: the file is UTF-8, but"),
        (bytes(range(256)), None, "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(500) + b"\x01", None, "not a text file"),
    ],
)
def test_what_cannot_be_decoded_is_refused(data, encoding, message):
    with pytest.raises(InputError, match=message):
        _ = Source("f", data, encoding).text


def test_what_cannot_be_loaded_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", 3)
    (tmp_path / "big").write_text("four")
    for name, message in [("big", "larger than"), ("none", "cannot be read"), ("", "a folder")]:
        with pytest.raises(InputError, match=message):
            load(tmp_path / name)
