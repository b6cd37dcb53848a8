"""Strict JSON, whose objects remember their lines."""

import json
import math
import re
from collections.abc import Collection, Iterator
from typing import Any

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.text.source import Source

MAX_NESTING = 32

_TOKEN = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?(\s*+:)?|[{}\[\]]|NaN|Infinity')
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


class JsonObject(dict[str, Any]):
    """A JSON object that can say where it, and each of its keys, stands in the file."""

    __slots__ = ("_key_lines", "_source", "line")

    def __init__(self, source: Source, line: int, key_lines: dict[str, int]) -> None:
        self._source = source
        self._key_lines = key_lines
        self.line = line

    def place(self, key: str = "") -> str:
        return self._source.place(self._key_lines.get(key, self.line))

    def check_keys(self, known: Collection[str], what: str) -> None:
        """Refuse a key that `what` (such as "a job") does not have."""
        for key in self:
            if key not in known:
                hint = suggestion(key, known) or f" Its keys are {', '.join(known)}."
                raise InputError(f"{what} has no key {quoted(key)}.{hint}", self.place(key))


def parse_json(source: Source) -> Any:
    """Parse a file, refusing repeated keys, NaN and deep nesting. Objects are `JsonObject`s."""
    layouts = iter(list(_layouts(source)))

    def make_object(pairs: list[tuple[str, Any]]) -> JsonObject:
        line, *lines = next(layouts)
        made = JsonObject(source, line, {key: n for (key, _), n in zip(pairs, lines, strict=True)})
        for key, value in pairs:
            if key in made:
                raise InputError(f"the key {quoted(key)} is given twice.", made.place(key))
            made[key] = value
        return made

    def finite(text: str) -> float:
        if math.isinf(float(text)):
            line = source.text.count("\n", 0, source.text.find(text)) + 1
            raise InputError(f"the number {quoted(text)} is too large.", source.place(line))
        return float(text)

    try:
        return json.loads(
            source.text,
            object_pairs_hook=make_object,
            parse_float=finite,
            parse_int=lambda text: int(text) if len(text) < 40 else finite(text),
        )
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
        before, rest = source.text[: error.pos].rstrip(), source.text[error.pos :].strip()
        if not rest:
            cause = "the file ends too early"
        elif rest.startswith(("//", "/*", "#")):
            cause = "it allows no comments"
        elif before.endswith(",") and rest[0] in "]}":
            cause = f"it allows no comma before {rest[0]}"
        raise InputError(f"this is not valid JSON: {cause}.", source.place(error.lineno)) from None


def _layouts(source: Source) -> Iterator[list[int]]:
    """The line of each object and the lines of its keys, in the order in which objects close."""
    text, line, position = source.text, 1, 0
    unclosed: list[list[int]] = []
    for found in _TOKEN.finditer(text):
        token = found[0]
        line += text.count("\n", position, found.start())
        position = found.start()
        if token[0] == '"':
            if found[1] and unclosed:
                unclosed[-1].append(line)
            if "\\u" in token and _has_half_character(token):
                raise InputError("a \\u escape is only half of a character.", source.place(line))
        elif token in "{[":
            unclosed.append([line])
            if len(unclosed) > MAX_NESTING:
                raise InputError(
                    f"this is nested more than {MAX_NESTING} deep.", source.place(line)
                )
        elif token not in "}]":
            raise InputError(f"{token} is not a number that JSON allows.", source.place(line))
        elif unclosed:
            lines = unclosed.pop()
            if token == "}":
                yield lines


def _has_half_character(token: str) -> bool:
    try:
        return bool(_HALF_CHARACTER.search(json.JSONDecoder().raw_decode(token)[0]))
    except json.JSONDecodeError:
        return False
