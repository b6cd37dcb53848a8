"""The bytes of one input file, and the one place where they become text."""

import codecs
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from stochsched.errors import InputError, quoted
from stochsched.files import PathLike
from stochsched.formats.text.code_pages import decodes, guess_code_page
from stochsched.phrases import phrase

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 4096
_XER = re.compile(rb"(?:\xef\xbb\xbf|\s)*ERMHDR")


@dataclass(frozen=True)
class Source:
    """A file's name, as messages give it, and its content.

    `problem` says why there is no content, for a file of a batch that could not be loaded.
    """

    name: str
    data: bytes
    encoding: str | None = None
    problem: str = ""

    def __fspath__(self) -> str:
        """It can stand wherever a path is read."""
        return self.name

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    @property
    def text(self) -> str:
        """The content, decoded, with every line ending as a newline."""
        return self.decoded[0]

    @property
    def guessed_encoding(self) -> str | None:
        """The code page of `text`, if neither the file nor the user named it."""
        return self.decoded[1]

    @property
    def verbatim_encoding(self) -> str:
        """An encoding that shows the ASCII in the content, and gives every byte back as it was.

        The content's own may not: some code pages have two codes for one character.
        """
        marked = (name for name in _WIDE if self.data.startswith("\ufeff".encode(name)))
        named = codecs.lookup(self.encoding).name if self.encoding else _wide_encoding(self.data)
        unmarked = (name for name in _WIDE if named and name.startswith(named))
        return next(marked, None) or next(unmarked, "latin-1")

    @cached_property
    def decoded(self) -> tuple[str, str | None]:
        if self.encoding and not _is_text_encoding(self.encoding):
            raise InputError(
                f"{quoted(self.encoding)} is not the name of an encoding. "
                "Names look like utf-8, utf-16, cp1252 or shift_jis.",
                self.name,
            )
        marked = next((name for mark, name in _MARKS if self.data.startswith(mark)), None)
        if (
            codecs.BOM_UTF8 in self.data
            and _XER.match(self.data)
            and not decodes(self.data, "utf-8")
        ):
            # Editors and scripts leave these marks in Primavera's exports, whatever the code page.
            return replace(self, data=self.data.replace(codecs.BOM_UTF8, b"")).decoded
        encoding = marked or self.encoding or _wide_encoding(self.data) or _declared(self.data)
        guessed = None
        if not encoding and not decodes(self.data, "utf-8"):
            self._refuse_binary(self.data[:_SAMPLE].decode("latin-1"))
            self._refuse_mixture()
            encoding = guessed = guess_code_page(self.data)
        text = self._decode(encoding or "utf-8")
        self._refuse_binary(text[:_SAMPLE].rstrip("\0"))
        # DOS programs end a file with Ctrl-Z, and some exporters pad it with zeros.
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        return text.replace("\r\n", "\n").replace("\r", "\n"), guessed

    def _decode(self, encoding: str) -> str:
        try:
            return self.data.decode(encoding)
        except UnicodeDecodeError as error:
            line = self.data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"this is not {encoding} text. "
                + phrase("Name the file's encoding with {encoding}, or save it as UTF-8."),
                self.place(line),
            ) from None

    def _refuse_mixture(self) -> None:
        """A stray byte must not turn the rest of a UTF-8 file into another code page."""
        text = self.data.decode("utf-8", "replace")
        stray = text.count("\ufffd")
        if 2 * stray <= len(text) - len(text.encode("ascii", "ignore")):
            raise InputError(
                phrase(
                    "the file is UTF-8, but a character on this line is not. Type it "
                    "again, or name another encoding with {encoding}."
                ),
                self.place(text.count("\n", 0, text.index("\ufffd")) + 1),
            )

    def _refuse_binary(self, start: str) -> None:
        if len(_CONTROL.findall(start)) > 2 + len(start) // 50:
            raise InputError(
                phrase(
                    "this is not a text file. Export the project as .xlsx, .csv, "
                    "Microsoft Project XML or Primavera .xer; or, if it is text, name "
                    "its encoding with {encoding}."
                ),
                self.name,
            )


def _is_text_encoding(name: str) -> bool:
    try:
        " ".encode(name)
        return not re.search("escape|idna|punycode", codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 without a mark: digits and separators leave a zero in every other byte."""
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > max(len(high) / 5, 5 * low.count(0)):
            return name
    return None


def _declared(data: bytes) -> str | None:
    """The code page that an XML file names. A claim of Unicode shows in the bytes, or is false."""
    found = _DECLARED.match(data[:200])
    name = found[1].decode() if found else ""
    usable = _is_text_encoding(name) and not codecs.lookup(name).name.startswith("utf")
    return name if usable else None


def too_large(name: str) -> InputError:
    return InputError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB.", name)


def load(path: PathLike, encoding: str | None = None) -> Source:
    """Read a file, up to the size limit."""
    if isinstance(path, Source):
        return Source(path.name, path.data, encoding)
    name = os.fspath(path)
    try:
        with Path(path).open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size > MAX_FILE_BYTES:
                raise too_large(name)
            # A pipe has no size.
            data = stream.read(size or MAX_FILE_BYTES + 1)
    except IsADirectoryError:
        raise InputError("this is a folder. Name one of its files.", name) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", name) from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large(name)
    return Source(name, data, encoding)
