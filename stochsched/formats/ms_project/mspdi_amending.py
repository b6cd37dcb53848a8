"""Project XML with further links and constraints, each at its place in Microsoft's schema."""

from datetime import datetime

from stochsched.formats.additions import (
    KEPT,
    MOVED,
    NO_ROOM,
    PINNED,
    AddedLink,
    Additions,
    FileNetwork,
    fitted,
)
from stochsched.formats.ms_project.mspdi import LINK_TYPES, is_whole_project
from stochsched.formats.plans.plan import Link, Notes, Task, nest
from stochsched.formats.text.record import Record
from stochsched.formats.text.source import Source
from stochsched.formats.text.xml_records import Extent, extents, parse_xml

# The elements of a task in the schema's order, from the first that may be added.
_ORDER = (
    *("ConstraintType", "CalendarUID", "ConstraintDate", "Deadline", "LevelAssignments"),
    *("LevelingCanSplit", "LevelingDelay", "LevelingDelayFormat", "PreLeveledStart"),
    *("PreLeveledFinish", "Hyperlink", "HyperlinkAddress", "HyperlinkSubAddress"),
    *("IgnoreResourceCalendar", "Notes", "HideBar", "Rollup", "BCWS", "BCWP"),
    *("PhysicalPercentComplete", "EarnedValueMethod", "PredecessorLink", "ActualWorkProtected"),
    *("ActualOvertimeWorkProtected", "ExtendedAttribute", "Baseline", "OutlineCode"),
    *("IsPublished", "StatusManager", "CommitmentStart", "CommitmentFinish", "CommitmentType"),
    *("StartText", "FinishText", "DurationText", "ManualStart", "ManualFinish", "ManualDuration"),
    *("TimephasedData", "Project"),
)
_AS_SOON_AS_POSSIBLE, _NO_EARLIER_THAN, _MANDATORY = 0, 4, (2, 3)
_TYPE_CODES = {name: code for code, name in LINK_TYPES.items()}
_DAYS, _TENTHS_OF_A_MINUTE_PER_HOUR = 7, 600


def amend(source: Source, additions: Additions) -> tuple[bytes, list[str]]:
    """The file with the additions, and warnings about those that it cannot take."""
    if not (additions.links or additions.starts):
        return source.data, []
    every = parse_xml(source, skipped=("Baseline",)).all("Project", "Tasks", "Task")
    kept = [
        n for n, task in enumerate(every) if not (task.flag("IsNull") or is_whole_project(task))
    ]
    records, notes, editor = [every[n] for n in kept], Notes(), _TaskEditor(source, kept)
    network = _network(records)
    additions, numbers = fitted(additions, network, notes), network.numbers
    for job, start in additions.starts.items():
        if warning := _constrain(editor, numbers[job], records[numbers[job]], start):
            notes.add(warning, job)
    for link in additions.links:
        editor.add_link(numbers[link.before], numbers[link.after], link)
    for job in dict.fromkeys(link.after for link in additions.links):
        record = records[numbers[job]]
        if record.flag("Manual") or record.number("ConstraintType") in _MANDATORY:
            notes.add(PINNED, job)
    return editor.content(), notes.sentences()


def _network(records: list[Record]) -> FileNetwork:
    """Jobs take the tasks' IDs if each has its own, and else their UIDs."""
    shown = {record["ID"] for record in records} - {""}
    id_field = "ID" if len(shown) == len(records) else "UID"
    tasks = [Task(record[id_field], "", record.place) for record in records]
    nest(tasks, [record.number("OutlineLevel", 1) for record in records])
    index = {record["UID"]: number for number, record in enumerate(records)}
    links = [
        Link(
            index[link["PredecessorUID"]],
            after,
            LINK_TYPES.get(int(link.number("Type", 1)), ""),
            link.number("LinkLag") / _TENTHS_OF_A_MINUTE_PER_HOUR,
        )
        for after, record in enumerate(records)
        for link in record.all("PredecessorLink")
        if link["PredecessorUID"] in index
    ]
    numbers = {task.id: number for number, task in enumerate(tasks)}
    return FileNetwork(numbers, [task.parent for task in tasks], links, one_link_a_pair=True)


def _constrain(editor: "_TaskEditor", number: int, record: Record, start: datetime) -> str | None:
    """Enter the date, and return a warning if the task had a constraint: it can have only one."""
    kind, own = record.number("ConstraintType"), record.moment("ConstraintDate")
    if kind not in (_AS_SOON_AS_POSSIBLE, _NO_EARLIER_THAN):
        return NO_ROOM
    if kind == _NO_EARLIER_THAN and own and own >= start:
        return KEPT if own > start else None
    editor.set(number, "ConstraintType", str(_NO_EARLIER_THAN))
    editor.set(number, "ConstraintDate", start.isoformat(timespec="seconds"))
    return MOVED if kind == _NO_EARLIER_THAN else None


class _TaskEditor:
    """Edits the tasks that were `kept` of those that have elements. All other bytes stay."""

    def __init__(self, source: Source, kept: list[int]) -> None:
        self._encoding = source.verbatim_encoding
        self._text = source.data.decode(self._encoding)
        tasks = [task for task in extents(self._text, "Project", "Tasks", "Task") if task.children]
        self._tasks = [tasks[number] for number in kept]
        self._edits: list[tuple[int, int, str]] = []

    def _child(self, number: int, name: str) -> Extent | None:
        return next((child for child in self._tasks[number].children if child.name == name), None)

    def _element(self, number: int, name: str, content: object) -> str:
        tag = self._tasks[number].prefix + name
        return f"<{tag}>{content}</{tag}>"

    def _insert(self, number: int, name: str, content: str) -> None:
        """Before the first element that the schema puts later, and indented as its neighbour."""
        children, later = self._tasks[number].children, _ORDER[_ORDER.index(name) + 1 :]
        following = next((child for child in children if child.name in later), None)
        lead = self._text[self._tasks[number].start : (following or children[-1]).start]
        space, element = lead[len(lead.rstrip(" \t\r\n")) :], self._element(number, name, content)
        at = following.start - len(space) if following else children[-1].end
        self._edits.append((at, at, space + element))

    def set(self, number: int, name: str, content: str) -> None:
        if own := self._child(number, name):
            self._edits.append((own.start, own.end, self._element(number, name, content)))
        else:
            self._insert(number, name, content)

    def add_link(self, before: int, after: int, link: AddedLink) -> None:
        uid = self._child(before, "UID")
        assert uid
        fields = {
            "PredecessorUID": self._text[uid.start : uid.end].partition(">")[2].rpartition("<")[0],
            "Type": _TYPE_CODES[link.type],
            "CrossProject": 0,
            "LinkLag": round(link.hours * _TENTHS_OF_A_MINUTE_PER_HOUR),
            "LagFormat": _DAYS,
        }
        content = "".join(self._element(after, *field) for field in fields.items())
        self._insert(after, "PredecessorLink", content)

    def content(self) -> bytes:
        """Edits at one place keep the order in which they were made."""
        pieces, done = [], 0
        for start, end, text in sorted(self._edits, key=lambda edit: edit[:2]):
            pieces += [self._text[done:start], text]
            done = end
        return "".join([*pieces, self._text[done:]]).encode(self._encoding)
