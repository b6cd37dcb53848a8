"""A note carries its way out as data, and each front end words it."""

import ast
import pickle
import re
from pathlib import Path

import pytest

import stochsched as ss
from stochsched.phrases import as_keyword, phrase, worded

PACKAGE = Path(ss.__file__).parent


def test_each_front_end_words_a_setting_its_own_way():
    note = "Too slow. " + phrase("Raise {time_limit}, or give {capacity} {}.", "{seed} --gap")
    assert note == "Too slow. Raise --time-limit, or give --capacity {seed} --gap."
    assert (
        worded(note, as_keyword) == "Too slow. Raise time_limit, or give capacities {seed} --gap."
    )
    assert pickle.loads(pickle.dumps(note)).settings == note.settings == ("time_limit", "capacity")


def test_a_doubled_brace_is_kept_for_filling_in_later():
    note = phrase("Columns {{}} need {capacity}.").replace("{}", "(1: crew)")
    assert (note, note.settings) == ("Columns (1: crew) need --capacity.", ("capacity",))


def test_a_refusal_names_the_settings_to_change():
    with pytest.raises(ss.UnsupportedError) as refusal:
        ss.solve(ss.Project([ss.Job("a", 1)]), policy="es", algorithm="jbp-pt")
    assert refusal.value.cause.settings == ("algorithm",)


def texts_in(path):
    """Its strings, but for docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant))
    return [c.value for c in constants if isinstance(c.value, str) and c not in docstrings]


def test_only_the_command_line_spells_flags():
    spelling = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if any(re.search(r"(?<![\w-])--[a-z]{3}", text) for text in texts_in(path))
    }
    assert spelling == {"cli"}
