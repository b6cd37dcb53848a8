"""The manual's examples run: each `python` block, and each `stochsched` line of an `sh` block.

A page's examples run in order in one scratch folder, which starts empty. A `python`
block whose first line is `# NAME.py` is also saved under that name, and a `csv` or `json` block
is saved under the name that follows the language, as in "```csv done.csv". A block
"```text printed" is what the example before it prints, where `...` stands for any text.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import stochsched
from stochsched.cli.commands import app
from tests.cli.running import run

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples_of(page):
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("stochsched "):
                    yield language, name, line
        elif language == "python" or name:
            yield language, name, text


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples_of(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "example"}, ""
    for language, name, text in examples_of(page):
        if language == "sh":
            ran = run(*shlex.split(text, comments=True)[1:])
            assert ran.status == 0, f"{text}\n{ran.err}"
            printed = ran.out
        elif language == "python":
            if saved := re.match(r"# (\w+\.py)\n", text):
                Path(saved[1]).write_text(text, encoding="utf-8")
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif name == "printed":
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(text, printed, flags), printed
        else:
            Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def quoted_words(page):
    return set(re.findall(r"`([\w-]+)[` ]", (ROOT / "docs" / page).read_text(encoding="utf-8")))


def test_the_reference_names_every_public_name_and_command():
    assert quoted_words("api.md") - {"stochsched"} == set(stochsched.__all__)
    assert {command.name for command in app.registered_commands} <= quoted_words("commands.md")


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
