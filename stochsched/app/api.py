"""What the page can ask for. Each method returns what is sent as JSON, or a file."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

from stochsched import __version__
from stochsched.app import examples, settings, tables
from stochsched.app.inputs import Inputs
from stochsched.app.problems import problem_of
from stochsched.app.readings import CHECKED, Readings
from stochsched.app.runs import Runs
from stochsched.app.store import Analysis, Document, Missing, Store
from stochsched.comparison.changes import MAX_UPDATES
from stochsched.errors import InputError
from stochsched.formats.model.layout import KNOWN
from stochsched.formats.tables.column_choices import column_choices
from stochsched.formats.text.source import MAX_FILE_BYTES, Source, load

FILES = ("report.html", "tasks.xlsx", "policy.json", "answer.json", "levelled.xer", "levelled.xml")


class Call(NamedTuple):
    """The parts of a request's address, and its body: JSON, or the bytes of a file."""

    path: Mapping[str, Any]
    query: Mapping[str, str]
    body: Any


class Api:
    def __init__(self, store: Store, quit: Callable[[], None]) -> None:
        self.store, self.readings, self.runs, self._quit = store, Readings(), Runs(), quit

    def _analysis(self, call: Call) -> Analysis:
        return self.store.analysis(call.path["id"])

    def _change(self, call: Call, edit: Callable[[Document], None]) -> dict[str, Any]:
        text = call.query.get("revision", "")
        revision = int(text) if text.isascii() and text.isdecimal() and len(text) < 12 else None
        return _shown(self.store.change(self._analysis(call), revision, edit))

    def home(self, _: Call) -> dict[str, Any]:
        found = []
        for analysis in self.store.analyses():
            try:
                own = analysis.document()
                facts = {
                    "name": own["name"].strip() or "Without a name",
                    "saved": own.get("saved", ""),
                }
                facts |= {"file": own["updates"][-1]["name"], "runs": len(analysis.run_numbers())}
            except InputError as error:
                facts = {"name": analysis.id, "saved": "", "problem": str(error)}
            found.append({"id": analysis.id, **facts})
        pages = {
            name: {"help": page.help, "fields": [field._asdict() for field in page.fields]}
            for name, page in tables.PAGES.items()
        }
        return {
            "analyses": sorted(found, key=lambda one: one["saved"], reverse=True),
            "examples": [[name, one.title, one.about] for name, one in examples.ALL.items()],
            "fields": {name: field._asdict() for name, field in settings.FIELDS.items()},
            "pages": pages,
            "folder": str(self.store.folder),
            "most_bytes": MAX_FILE_BYTES,
            "version": __version__,
        }

    def quit(self, _: Call) -> dict[str, Any]:
        self._quit()
        return {}

    def create(self, call: Call) -> dict[str, Any]:
        def fill(analysis: Analysis, document: Document) -> None:
            kept = analysis.keep(call.query.get("name", ""), call.body)
            document |= {"name": PurePath(kept["name"]).stem, "updates": [kept]}

        example = call.query.get("example")
        with self.readings.lock if example else nullcontext():
            return {
                "id": self.store.create(partial(examples.fill, example) if example else fill).id
            }

    def open(self, call: Call) -> dict[str, Any]:
        return _shown(self._analysis(call).document())

    def remove(self, call: Call) -> dict[str, Any]:
        if self.runs.is_busy(analysis := self._analysis(call)):
            raise InputError("stop its run first.")
        self.store.remove(analysis)
        return {}

    def save(self, call: Call) -> dict[str, Any]:
        """The body has what was edited: the `name`, the `settings`, `tables` or `current`."""

        def edit(document: Document) -> None:
            document["tables"] |= tables.checked(call.body.get("tables", {}))
            document["settings"] = settings.checked(call.body.get("settings", document["settings"]))
            document["name"] = str(call.body.get("name", document["name"]))[:200]
            place = _place(call.body.get("current", document["current"]), document)
            _switch(document, document["updates"][document["current"]], place)

        saved = self._change(call, edit)
        return {name: saved[name] for name in ("revision", "digests")}

    def read(self, call: Call) -> dict[str, Any]:
        """How the current file reads. The tables get its groups, milestones and resources."""
        analysis = self._analysis(call)
        document = analysis.document()
        try:
            reading = self.readings.of(Inputs(analysis, document))
        except InputError as error:
            return {"document": _shown(document), "problem": problem_of(error, document)}

        def edit(own: Document) -> None:
            own |= {
                "tables": tables.refreshed(own["tables"], reading.template),
                "read": reading.key,
            }
            own["updates"][own["current"]]["data_date"] = reading.summary["data_date"]

        if document.get("read") != reading.key:
            document = self.store.change(analysis, document["revision"], edit)
        return {"document": _shown(document), "reading": reading.summary}

    def columns(self, call: Call) -> dict[str, Any]:
        """Those of the current file. What is wrong with the file is for `read` to say."""
        analysis = self._analysis(call)
        inputs = Inputs(analysis, analysis.document())
        with self.readings.lock, suppress(InputError):
            how = (inputs.text(name) for name in ("format", "encoding", "sheet"))
            return {"columns": column_choices(inputs.source, *how)}
        return {"columns": []}

    def remarks(self, call: Call) -> dict[str, Any]:
        if (step := call.path["table"]) not in CHECKED:
            raise Missing("there is no such table.")
        analysis = self._analysis(call)
        return self.readings.remarks(Inputs(analysis, analysis.document()), step)

    def accept_tasks(self, call: Call) -> dict[str, Any]:
        def edit(document: Document) -> None:
            own = document["tables"].get(KNOWN.name, [])
            known = {row.get("task") for row in own}
            document["tables"][KNOWN.name] = own + [r for r in fresh if r["task"] not in known]

        analysis = self._analysis(call)
        fresh = self.readings.of(Inputs(analysis, analysis.document())).template[KNOWN.name]
        return self._change(call, edit)

    def add_update(self, call: Call) -> dict[str, Any]:
        def edit(document: Document) -> None:
            if len(updates := document["updates"]) >= MAX_UPDATES:
                raise InputError(f"an analysis holds at most {MAX_UPDATES} updates.")
            current = updates[document["current"]]
            updates.append(self._analysis(call).keep(call.query.get("name", ""), call.body))
            if "replaces" in call.query:
                updates.pop(document["current"])
            _switch(document, current, len(updates) - 1)

        return self._change(call, edit)

    def move_update(self, call: Call) -> dict[str, Any]:
        """To the place `to`, or out of the analysis."""

        def edit(document: Document) -> None:
            updates, to = document["updates"], call.body.get("to")
            current, place = updates[document["current"]], _place(call.path["place"], document)
            if to is not None:
                updates.insert(_place(to, document), updates.pop(place))
            elif updates[1:]:
                updates.pop(place)
            places = (n for n, update in enumerate(updates) if update is current)
            _switch(document, current, next(places, len(updates) - 1))

        return self._change(call, edit)

    def attach(self, call: Call) -> dict[str, Any]:
        """Without a name, the attachment is taken away."""
        if (kind := call.path["kind"]) not in settings.ATTACHMENTS:
            raise Missing("no such file can be attached.")

        def edit(document: Document) -> None:
            document["attachments"].pop(kind, None)
            if name := call.query.get("name"):
                document["attachments"][kind] = self._analysis(call).keep(name, call.body)

        return self._change(call, edit)

    def workbook(self, call: Call) -> Source:
        return Source("model.xlsx", tables.as_workbook(self._analysis(call).document()["tables"]))

    def take_workbook(self, call: Call) -> dict[str, Any]:
        with self.readings.lock:
            found = tables.checked(
                tables.from_workbook(Source(call.query.get("name", ""), call.body))
            )

        def edit(document: Document) -> None:
            document["tables"] |= found
            document.pop("read", None)

        return self._change(call, edit)

    def list_runs(self, call: Call) -> dict[str, Any]:
        analysis = self._analysis(call)
        return {"runs": [self.runs.record(analysis, n) for n in reversed(analysis.run_numbers())]}

    def start_run(self, call: Call) -> dict[str, Any]:
        analysis = self._analysis(call)
        number = self.runs.start(analysis, call.body.get("kind"), call.body.get("revision"))
        return self.runs.record(analysis, number)

    def run(self, call: Call) -> dict[str, Any]:
        return self.runs.record(self._analysis(call), call.path["number"])

    def stop_run(self, call: Call) -> dict[str, Any]:
        self.runs.stop(self._analysis(call), call.path["number"])
        return self.run(call)

    def file_of_run(self, call: Call) -> Source:
        name, folder = call.path["name"], self._analysis(call).run_folder(call.path["number"])
        if name not in FILES or not (folder / name).is_file():
            raise Missing("the run has no such file.")
        return Source(name, load(folder / name).data)


def _shown(document: Document) -> dict[str, Any]:
    own = {name: rows for name, rows in document["tables"].items() if name != KNOWN.name}
    return document | {"tables": own, "digests": tables.digests(document)}


def _switch(document: Document, current: dict[str, Any], place: int) -> None:
    """Make another update the current one.

    The progress since an update stays with it, and so does how it is read. A new update is read
    like the one before.
    """
    document["current"], chosen = place, document["updates"][place]
    if chosen is not current:
        parts = {"tables": tables.PROGRESS.name, "settings": "now", "attachments": "progress"}
        current["progress"] = {part: document[part].pop(key, None) for part, key in parts.items()}
        for part, kept in chosen.pop("progress", {}).items():
            document[part] |= {parts[part]: kept} if kept else {}
        own = document["settings"]
        current["reading"] = {name: own.pop(name) for name in settings.READING if name in own}
        own |= chosen.pop("reading", current["reading"])


def _place(given: Any, document: Document) -> int:
    if type(given) is not int or not 0 <= given < len(document["updates"]):
        raise Missing("there is no such update.")
    return given
