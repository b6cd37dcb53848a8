"""The analyses that a newcomer can open."""

from typing import NamedTuple

from stochsched.app import tables
from stochsched.app.store import Analysis, Document, Missing
from stochsched.formats.tables.side_files import sheets_of
from stochsched.formats.text.archives import EXAMPLES
from stochsched.formats.text.source import load


class Example(NamedTuple):
    """`sheets` names the file with each table of the model."""

    title: str
    about: str
    files: tuple[str, ...]
    sheets: dict[str, str]
    model: dict[str, str]
    settings: dict[str, str]


ALL = {
    "house": Example(
        "A house",
        "A spreadsheet with three estimates a task, costs, and too few fitters.",
        ("house.csv",),
        {"Risks": "house-risks.csv"},
        {"deadline": "2027-06-16"},
        {"start": "2027-03-01", "time_limit": "2"},
    ),
    "footbridge": Example(
        "A footbridge",
        "A Primavera schedule and two monthly updates, with a budget and responses to risks.",
        tuple(f"footbridge-{number}.xer" for number in range(3)),
        {"Ranges": "footbridge-ranges.csv", "Risks": "footbridge-risks.csv"},
        {"deadline": "2027-08-06", "budget": "690000", "overhead": "900"},
        {"time_limit": "2"},
    ),
}


def fill(name: str, analysis: Analysis, document: Document) -> None:
    if not (example := ALL.get(name)):
        raise Missing("there is no such example.")
    updates = [analysis.keep(file, load(EXAMPLES / file).data) for file in example.files]
    own = {
        sheet: tables.rows_of(sheets_of(load(EXAMPLES / file))[0], tables.PAGES[sheet])
        for sheet, file in example.sheets.items()
    }
    model = {"title": example.title} | example.model
    own["Settings"] = [{"setting": setting, "value": value} for setting, value in model.items()]
    document |= {"name": example.title, "updates": updates, "current": len(updates) - 1}
    document |= {"tables": own, "settings": dict(example.settings)}
