"""From an analysis's document to what the library is given, as the command line would give it."""

from typing import Any

from stochsched.analysis.asking import as_asked, progress_of, with_dates
from stochsched.app import tables
from stochsched.app.settings import FIELDS, READING, lines_of
from stochsched.app.store import Analysis, Document
from stochsched.errors import InputError, quoted
from stochsched.formats.reading import read
from stochsched.formats.text.source import Source
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project

_MOST_RUNS = 1_000_000


class Inputs:
    """An error in a setting has that setting's name as its place."""

    def __init__(self, analysis: Analysis, document: Document) -> None:
        self.analysis, self.document, self.settings = analysis, document, document["settings"]

    @property
    def source(self) -> Source:
        return self.analysis.source(self.document["updates"][self.document["current"]])

    def of_update(self, place: int) -> "Inputs":
        shared = {name: value for name, value in self.settings.items() if name not in READING}
        own = self.document["updates"][place].get("reading", self.settings)
        return Inputs(self.analysis, self.document | {"current": place, "settings": shared | own})

    def attached(self, name: str) -> Source | None:
        kept = self.document["attachments"].get(name)
        return kept and self.analysis.source(kept)

    def text(self, name: str) -> str | None:
        return self.settings.get(name, "").strip() or None

    def for_file(self) -> dict[str, Any]:
        """The keywords of `read` that say how to read the file itself."""
        keywords: dict[str, Any] = {name: self.text(name) for name in READING if name != "column"}
        pairs = [line.partition("=") for line in lines_of(self.settings, "column")]
        if not all(field.strip() and header.strip() for field, _, header in pairs):
            raise InputError("write each line as in duration=Days of work.", "column")
        return keywords | {"columns": {field.strip(): header.strip() for field, _, header in pairs}}

    def for_read(self) -> dict[str, Any]:
        history = self.attached("history")
        return self.for_file() | {
            "model": tables.as_model(self.document["tables"]),
            "ignore_resources": "ignore_resources" in self.settings,
            "durations": self.text("durations"),
            "history": history and [history],
            **{name: self.attached(name) for name in ("ranges", "risks")},
            **{name: lines_of(self.settings, name) for name in ("without", "mitigate")},
        }

    def dated(self, project: Project) -> Project:
        for name in ("start", "workdays", "holidays"):
            given = {"start": None, "workdays": None, "holidays": ()}
            try:
                if value := self.text(name):
                    own: dict[str, Any] = given | {name: [value] if name == "holidays" else value}
                    project = with_dates(project, **own)
            except InputError as error:
                raise InputError(error.cause, name) from None
        return project

    def project(self) -> Project:
        project = self.dated(read(self.source, **self.for_read()))
        return as_asked(project, None, None, self.text("drivers_of"))

    def progress(self, project: Project) -> Actuals | None:
        table = self.attached("progress") or tables.as_progress(self.document["tables"])
        told = (lines_of(self.settings, name) for name in ("occurred", "passed"))
        return progress_of(project, table, self.text("now"), next(told), next(told))

    def for_run(self) -> dict[str, Any]:
        """The keywords that `solve` and `changes` share."""
        numbers = {name: self._number(name) for name in ("time_limit", "validate", "seed")}
        if (count := numbers["validate"]) is not None and not 1 <= count <= _MOST_RUNS:
            raise InputError(f"give 1 to {_MOST_RUNS:,} simulated runs.", "validate")
        return {name: number for name, number in numbers.items() if number is not None}

    def _number(self, name: str) -> float | None:
        if not (text := self.text(name)):
            return None
        is_time = name == "time_limit"
        digits = text.replace(",", ".") if is_time else text.replace(",", "").replace(" ", "")
        if not (digits.isascii() and digits.replace(".", "", int(is_time)).isdecimal()):
            kind = "number" if is_time else "whole number"
            raise InputError(f"{FIELDS[name].label} takes a {kind}, not {quoted(text)}.", name)
        return float(digits[:18]) if is_time else int(digits[:18])

    def aim(self, project: Project) -> dict[str, Any]:
        aim, deadline = self.text("aim"), project.brief.deadline
        for name in ("aim",) * (aim == "deadline") + ("baseline",) * ("baseline" in self.settings):
            if deadline is None:
                raise InputError(
                    "this needs a deadline. Give one in the step Dates and cost.", name
                )
        objective = {"p80": "quantile:0.8", "deadline": f"late:{deadline}"}.get(aim or "")
        return {"objective": objective, "measure": "cost" if aim == "cost" else None}
