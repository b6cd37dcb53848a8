"""A comparison for other tools: `results.csv`, pandas, LaTeX and notebooks."""

import csv
import io
from dataclasses import fields
from typing import Any

from stochsched.comparison.pairing import on_fresh_scenarios, panels_of
from stochsched.comparison.parameters import PARAMETERS
from stochsched.comparison.results import ComparedRuns, Run
from stochsched.comparison.tables import differences, efforts, groups, outcomes, pairs_of
from stochsched.errors import InputError, printable, quoted
from stochsched.formats.tables.cells import guarded
from stochsched.html_tables import html_table

COLUMNS = [item.name for item in fields(Run) if item.repr]
LATEX_MARK = "% Written by stochsched compare. It needs the package booktabs.\n"

_IN_LATEX = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these two would be taken for its arguments.
    "[": "{[}",
    "*": "{*}",
}


def results_csv(comparison: ComparedRuns) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(COLUMNS)
    table.writerows([_cell(getattr(run, name)) for name in COLUMNS] for run in comparison.runs)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if not isinstance(value, str | tuple):
        return value
    return guarded(printable(value if isinstance(value, str) else " ".join(value)))


def _joined(value: Any) -> Any:
    return " ".join(value) or None if isinstance(value, tuple) else value


def data_frame(comparison: ComparedRuns) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError('to_pandas needs pandas: pip install "stochsched[pandas]".') from None
    rows = [[_joined(getattr(run, name)) for name in COLUMNS] for run in comparison.runs]
    frame = pandas.DataFrame(rows, columns=COLUMNS)
    numbers = [
        item.name for item in fields(Run) if item.repr and item.type in (float | None, int | None)
    ]
    frame[numbers] = frame[numbers].apply(pandas.to_numeric)
    return frame


def latex_table(comparison: ComparedRuns, by: str | None = None) -> str:
    if by is not None and by not in PARAMETERS:
        raise InputError(f"by is one of {', '.join(PARAMETERS)}, not {quoted(by)}.")
    parts = [("", comparison)]
    if by:
        parts = [(f"{PARAMETERS[by]} {value:g}", part) for value, part in groups(comparison, by)]
        if not parts:
            raise InputError("no instance has the name of a PSPLIB file or a generated one.")
    lines = [r"\begin{tabular}{lrrrrr}", r"\toprule"]
    lines.append(
        _latex_row(["Policy", "Runs", "Proved", "Mean nodes", "Mean seconds", "Objective"])
    )
    panels = panels_of(comparison)
    for panel in panels:
        for group, part in parts:
            lines.append(r"\midrule")
            if title := ". ".join(filter(None, [panel.title * (len(panels) > 1), group])):
                lines.append(rf"\multicolumn{{6}}{{l}}{{\emph{{{_latex(title)}}}}} \\")
            for name, *counts, nodes, seconds, value in outcomes(part, panel).rows:
                runs = str(sum(map(int, counts)))
                lines.append(_latex_row([name, runs, counts[0], nodes, seconds, value]))
    return LATEX_MARK + "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _latex(text: str) -> str:
    return printable(text).translate(str.maketrans(_IN_LATEX))


def _latex_row(cells: list[str]) -> str:
    return " & ".join(map(_latex, cells)) + r" \\"


def html_form(comparison: ComparedRuns) -> str:
    parts = []
    for panel in panels_of(comparison):
        pairs = pairs_of(panel)
        for title, table in (
            (
                f"{panel.title}. Instances: {len(comparison.instances):,}",
                outcomes(comparison, panel),
            ),
            (
                "Paired differences on fresh scenarios",
                differences(comparison, pairs, on_fresh_scenarios),
            ),
            ("Paired ratios of the effort, where both are proved", efforts(comparison, pairs)),
        ):
            parts += [html_table(title, *table)] if table.rows else []
    return "".join(parts)
