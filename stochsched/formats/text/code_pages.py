"""A guess at the code page of text that is not Unicode."""

import re
from collections.abc import Iterator
from itertools import islice

_DOUBLE_BYTE = ("cp932", "gb18030", "cp949", "cp950")
_CANDIDATES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *(*_DOUBLE_BYTE, "cp874", "cp850", "cp866", "koi8_r", "mac_roman"),
]
_FIELD = re.compile(rb"[^\t\r\n,;]+")
_RUN = re.compile(r"[^\x00-\x7f]+")
_CASED_WORD = re.compile(r"[\xc0-\xff][\xe0-\xff]*")
# What Polish or Czech, and Turkish, look like in cp1252, and Western languages never do.
_OTHER_LATIN = {
    "cp1250": re.compile(r"[a-z][¹³¿¾ì][a-z]|[a-z]{2}¹|(?<!\S)[³£¯][a-z]{2}|[a-z]ø[íá]|èn[íá]"),
    "cp1254": re.compile(r"^(?=[^áéíóúæ]*+$).*?[a-z][ðþý]"),
}
# DOS and Macintosh keep their accents where cp1252 has punctuation.
_SIGN_IN_WORD = re.compile(r"[a-z][‚ƒ„†‡ˆ‰‹˜ŠŽŸ][a-z]")


def guess_code_page(data: bytes) -> str:
    """The likeliest code page. Western European wins wherever it gives plausible words."""
    fields = (found[0][:200] for found in _FIELD.finditer(data) if not found[0].isascii())
    # The file's numbers and English keywords would only drown the evidence.
    sample = b" ".join(dict.fromkeys(islice(fields, 2000)))
    return next((page for page in _guesses(sample) if decodes(data, page)), "latin-1")


def _guesses(sample: bytes) -> Iterator[str]:
    western = sample.decode("cp1252", "replace")
    runs = [len(run) for run in _RUN.findall(western)]
    # Accents come one or two at a time, while other alphabets fill whole words.
    if 4 * sum(length for length in runs if length > 2) <= sum(runs):
        yield from (page for page, sign in _OTHER_LATIN.items() if sign.search(western))
        if not _SIGN_IN_WORD.search(western):
            yield "cp1252"
    from charset_normalizer import from_bytes

    # A few Cyrillic or Greek words also pass for Korean, which itself has no capitals to show.
    words = _RUN.findall(sample.decode("latin-1"))
    cased = all(map(_CASED_WORD.fullmatch, words)) and any(len(word) > 3 for word in words)
    pages = [page for page in _CANDIDATES if not (cased and page in _DOUBLE_BYTE)]
    for match in from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False):
        yield match.encoding
    yield "cp1252"


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
