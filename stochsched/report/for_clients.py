"""Notes that name flags, for readers who never see a command line."""

import re
from collections.abc import Callable, Iterable

from stochsched.formats.catalogue import NO_LAWS, PLANNERS_DURATIONS

FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")

_QUOTED = re.compile(r'"[^"]*"|“[^”]*”')
_ASIDE = re.compile(rf" \({FLAG.pattern}[^()]*\)")
_SENTENCE = re.compile(r"(.+?(?:\.(?= [A-Z-])|$)) ?", re.S)
_RANGE = "range from 80% to 150%"
_DEFAULT_LAW = f"The file gives one duration a task, so each is taken to {_RANGE} of it (PERT)"


def without_flags(text: str, instead: Callable[[str, list[str]], str] | None = None) -> str:
    """Without the asides and the sentences that say which flag to give. Quoted names stay.

    `instead` is given such a sentence and the settings that it names, and returns another.
    """
    text = text.replace(f"{NO_LAWS} {PLANNERS_DURATIONS}", _DEFAULT_LAW)
    text = text.replace(f"durations follow {PLANNERS_DURATIONS}", f"durations {_RANGE}")
    for aside in reversed(list(_ASIDE.finditer(_masked(text)))):
        text = text[: aside.start()] + text[aside.end() :]
    kept = []
    for found in _SENTENCE.finditer(_masked(text)):
        sentence = text[slice(*found.span(1))]
        if names := [flag.replace("-", "_") for flag in FLAG.findall(found[1])]:
            sentence = instead(sentence, names) if instead else ""
        kept.append(sentence)
    return " ".join(filter(None, kept))


def all_without_flags(texts: Iterable[str]) -> list[str]:
    return list(filter(None, map(without_flags, texts)))


def _masked(text: str) -> str:
    return _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
