"""Whatever a release offered is still there. Additions are free."""

import json

import pytest

from tests import interface

RELEASES = [
    pytest.param(json.loads(path.read_text(encoding="utf-8")), id=path.stem)
    for path in sorted(interface.STORED.glob("interface_*.json"))
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, present):
    """The ways in which a call of the released signature can go wrong now."""
    found = [f"{old} is gone or changed" for old in released if old not in present]
    before, now = ([p[0] for p in both if p[1] in POSITIONAL] for both in (released, present))
    if now[: len(before)] != before:
        found.append(f"the positions {before} became {now}")
    known = {name for name, _, _ in released}
    return found + [
        f"{name} is new and required"
        for name, kind, default in present
        if name not in known and default == interface.NO_DEFAULT and not kind.startswith("VAR_")
    ]


def check_members(name, released, present):
    for member, parameters in released.items():
        assert (present[member] is None) == (parameters is None), (name, member)
        assert breaks(parameters or [], present[member] or []) == [], (name, member)


@pytest.mark.parametrize(
    "changed", [lambda a, c=1: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, new, b=1: 0]
)
def test_a_changed_signature_is_noticed(changed):
    released = interface.parameters(lambda a, b=1: 0)
    assert breaks(released, interface.parameters(changed))
    assert not breaks(released, interface.parameters(lambda a, b=1, new=None: 0))


@pytest.mark.parametrize("release", RELEASES)
def test_names_signatures_and_defaults(release):
    present = interface.python_names()
    for name, old in release["python"].items():
        assert breaks(old["parameters"], present[name]["parameters"]) == [], name
        assert set(old.get("bases", ())) <= set(present[name].get("bases", ())), name
        check_members(name, old.get("members", {}), present[name].get("members"))


@pytest.mark.parametrize("release", [one for one in RELEASES if "returned" in one.values[0]])
def test_objects_that_are_handed_out(release):
    present = interface.returned_objects()
    for name, old in release["returned"].items():
        check_members(name, old, present[name])


@pytest.mark.parametrize("release", RELEASES)
def test_commands_flags_and_options(release):
    commands, options = interface.flags(), interface.algorithm_options()
    for name, old in release["flags"].items():
        now = commands[name]
        assert now["arguments"] == old["arguments"], name
        assert {flag: now["options"].get(flag) for flag in old["options"]} == old["options"], name
        new = now["options"].keys() - old["options"].keys()
        assert [flag for flag in new if now["options"][flag][0]] == [], name
    for name, old in release["options"].items():
        assert old.items() <= options[name].items(), name


@pytest.mark.parametrize("release", RELEASES)
def test_json_fields(release, tmp_path):
    present = interface.json_fields(tmp_path)
    for command, fields in release["json"].items():
        names = {field.partition(": ")[0] for field in present[command]}
        # The fields of a list's items cannot be seen where it happens to be empty.
        empty = {name for name in names if not any(n.startswith(name + "[]") for n in names)}
        hidden = {field for field in fields if field.partition("[]: text")[0] in empty}
        # A search that has come to prove its optimum was not stopped.
        hidden |= {".stopped: text"} if ".stopped" in names else set()
        assert set(fields) - set(present[command]) - names - hidden == set(), command
