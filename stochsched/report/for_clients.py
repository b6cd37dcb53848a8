"""Notes for the analyst, cut down to what a reader of the report can use."""

import re
from collections.abc import Iterable

from stochsched.formats.catalogue import NO_LAWS, PLANNERS_DURATIONS

_QUOTED = re.compile(r'"[^"]*"|“[^”]*”')
_FLAG = r"(?<![\w-])--[a-z]+"
_ASIDE, _SENTENCE = re.compile(rf" \({_FLAG}[^()]*\)"), re.compile(r".+?(?:\.(?= [A-Z-])|$)", re.S)
_DEFAULT_LAW = (
    "The file gives one duration a task, so each is taken to range from 80% to 150% of it (PERT)"
)


def without_flags(text: str) -> str:
    """Without the asides and the sentences that say which flag to give. Quoted names stay."""
    text = text.replace(f"{NO_LAWS} {PLANNERS_DURATIONS}", _DEFAULT_LAW)
    text = text.replace(
        f"durations follow {PLANNERS_DURATIONS}", "durations range from 80% to 150%"
    )
    for aside in reversed(list(_ASIDE.finditer(_masked(text)))):
        text = text[: aside.start()] + text[aside.end() :]
    sentences = _SENTENCE.finditer(_masked(text))
    return "".join(text[slice(*s.span())] for s in sentences if not re.search(_FLAG, s[0])).strip()


def all_without_flags(texts: Iterable[str]) -> list[str]:
    return list(filter(None, map(without_flags, texts)))


def _masked(text: str) -> str:
    return _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
