"""Reading the task table of a text file or a workbook, with the tables that add to it."""

from pathlib import PurePath

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.formats.catalogue import PLANNERS_DURATIONS
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.assembly import as_project
from stochsched.formats.plans.plan import Link, Notes, Plan
from stochsched.formats.primavera.p6_sheets import read_export
from stochsched.formats.tables.alternative_rows import AlternativeRows
from stochsched.formats.tables.amounts import TimeReader
from stochsched.formats.tables.assignment_sheets import assigned, assignments_in
from stochsched.formats.tables.calendar_columns import CalendarColumns, start_for_releases
from stochsched.formats.tables.cells import Sheet, is_nothing
from stochsched.formats.tables.columns import Column, asked_fields, letters
from stochsched.formats.tables.cost_columns import CostColumns
from stochsched.formats.tables.date_columns import with_durations_from_dates
from stochsched.formats.tables.demands import DemandReader, ResourceSheet
from stochsched.formats.tables.estimate_columns import estimate
from stochsched.formats.tables.headers import ESTIMATES, LINKS, TIMES
from stochsched.formats.tables.joining import JoinedEstimates
from stochsched.formats.tables.layout import (
    Header,
    Table,
    find_header,
    missing_columns,
    no_table,
    table_under,
)
from stochsched.formats.tables.link_cells import LinkReader
from stochsched.formats.tables.money_columns import read_costs
from stochsched.formats.tables.nonrenewable_columns import NonrenewableColumns
from stochsched.formats.tables.risk_columns import RiskColumns
from stochsched.formats.tables.task_rows import (
    Entry,
    entries,
    outline,
    take_outline_columns,
    warn_of_hidden_summaries,
)
from stochsched.formats.tables.unread_columns import is_numeric, keep_as_codes, note_unread
from stochsched.formats.text.record import located
from stochsched.instances.calendars.working_hours import ELAPSED
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers, is_quantity
from stochsched.instances.uncertainty.law_families import parse_family
from stochsched.phrases import offering, phrase


def read_sheets(file: str, sheets: list[Sheet], options: ReadOptions) -> Project:
    """The project in the sheets of one file."""
    with located(file):
        if exported := read_export(file, sheets, options):
            return exported
        plan = Plan(file, PurePath(file).stem)
        asked = asked_fields(options.columns)
        if not any((one := find_header(s, asked)) and one.has(*ESTIMATES) for s in sheets):
            sheets = [with_durations_from_dates(sheet, asked, plan) for sheet in sheets]
        header, others = _choose(plan, sheets, asked, options.sheet)
        with located(header.sheet.place):
            table = table_under(header, asked, options.capacities)
            reader = _TableReader(plan, table, others, options)
        project = reader.costs.given_to(as_project(plan, reader.options))
        return reader.risks.given_to(project, options.decimal) if options.own_risks else project


def sheets_named(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Those with that name or number. All, if none is asked for or none has a name."""
    names = [sheet.name for sheet in sheets]
    if name is None or not any(names):
        return sheets
    if found := [s for s in sheets if s.name.strip().casefold() == name.strip().casefold()]:
        return found
    if name in map(str, range(1, len(sheets) + 1)):
        return [sheets[int(name) - 1]]
    cause = f"has no sheet {quoted(name)}. " + phrase("Give {sheet} one of {}.", listed(names))
    raise InputError(offering(cause + suggestion(name, names), "sheet", [(n, "") for n in names]))


def _choose(
    plan: Plan, sheets: list[Sheet], asked: dict[str, str], name: str | None
) -> tuple[Header, list[Sheet]]:
    """The sheet that was asked for, or the only one with tasks, or the only one with links."""
    names, candidates = [sheet.name for sheet in sheets], sheets_named(sheets, name)
    headers = [header for sheet in candidates if (header := find_header(sheet, asked))]
    tables = [header for header in headers if header.has(*ESTIMATES)]
    linked = [h for h in headers if h.has(*LINKS) and (h.has(*ESTIMATES) or sheets[1:])]
    chosen = linked or tables
    if len(chosen) > 1 or not (chosen or headers or len(candidates) == 1):
        found = listed(header.sheet.name for header in chosen) or listed(names)
        if chosen or sum(bool(sheet.rows) for sheet in sheets) > 1:
            cause = "several sheets hold tasks" if chosen else "no sheet has known headers"
            offer = [(name, "") for name in [header.sheet.name for header in chosen] or names]
            cause = phrase("{}. Give {sheet} one of {}.", cause, found)
            raise InputError(offering(cause, "sheet", offer))
    if not chosen:
        best = max(headers, key=lambda header: header.score, default=None)
        raise no_table(best.sheet if best else max(candidates, key=lambda s: len(s.rows)), best)
    header = chosen[0]
    if name is None and any(other is not header for other in tables):
        plan.assumptions.add(
            phrase("The tasks are those of sheet {} ({sheet}).", quoted(header.sheet.name))
        )
    return header, [sheet for sheet in sheets if sheet.name != header.sheet.name]


class _TableReader:
    def __init__(self, plan: Plan, table: Table, sheets: list[Sheet], options: ReadOptions) -> None:
        self.plan, self.table = plan, table
        self.law_notes = plan.assumptions if options.own_laws else Notes()
        _demote_mistaken_fields(table)
        alternatives = AlternativeRows(plan, table, options.capacities)
        self.entries = alternatives.grouped(entries(plan, table))
        self.joined = JoinedEstimates(plan, table, self.entries, sheets)
        tables = [table, *self.joined.tables]
        if not any(name in each.fields for each in tables for name in ESTIMATES):
            missing = missing_columns(table.fields, "duration")
            raise InputError(
                phrase("no column holds durations. Give {column} duration=HEADER.{}", missing)
            )
        cells = (
            each.cell(row, name)
            for each in tables
            for name in each.fields.keys() & set(TIMES)
            for row in each.rows + each.further_rows
        )
        self.numbers = Numbers(options.decimal, cells, table.sheet.separator)
        self.times = TimeReader(plan, tables, self.numbers, options.time_unit)
        start_for_releases(plan, table)
        self.joined.settle_unit(self.times)
        self.nonrenewable = NonrenewableColumns(table, self.numbers, options.decimal)
        self.options = options = self.nonrenewable.take_asked(options)
        plan.nonrenewable = self.nonrenewable.limits
        lists = [] if options.ignore_resources else list(map(ResourceSheet, sheets))
        self.demands = DemandReader(plan, table, self.numbers, lists, options)
        self.dates = CalendarColumns(plan, table)
        self._read_links()
        self._keep_tasks()
        read_costs(plan, table, self.entries, self.demands.columns.values(), options.decimal)
        self._read_columns_of_tasks(alternatives)
        self._check_for_likely()
        self._read_tasks(options.ignore_resources)
        self.dates.give_to_plan()
        self._spread_single_durations()
        warn_of_hidden_summaries(plan)
        for column in self._unread_columns():
            keep_as_codes(column, self.entries)
            note_unread(plan, column, self.entries, not options.ignore_resources)
        read = {each.sheet.name for each in tables} | {r.sheet.name for r in lists if r.rows}
        for sheet in () if options.ignore_resources else sheets:
            if sheet.name not in read and (found := assignments_in(sheet)):
                read.add(sheet.name)
                for entry, name, units, place in assigned(found, self.entries, plan):
                    with located(place):
                        for way in entry.task.ways:
                            self.demands.assign(way.demands, name, units)
        for sheet in sheets:
            if sheet.rows and sheet.name not in read:
                plan.assumptions.add("Other sheets {} are not read.", sheet.name)

    def _read_columns_of_tasks(self, alternatives: AlternativeRows) -> None:
        """Weights, dates, risks and the outline, which all the alternatives of a task share."""
        table, before = self.table, list(self.table.others)
        alternatives.reveal(self.entries, self.demands.columns.values())
        self.costs = CostColumns(table, self.entries, self.numbers, self.times)
        self.costs.take(self._unread_columns())
        self.dates.take(self._unread_columns(), self.entries)
        self.risks = RiskColumns(table, self.entries, self._unread_columns())
        take_outline_columns(table, self.entries, self._unread_columns())
        alternatives.check_shared(self.entries, (c for c in before if c not in table.others))

    def _check_for_likely(self) -> None:
        fields = self.table.fields
        centres = {"likely", "mode", "duration", "mean", "distribution"}
        if not fields.keys() & {"optimistic", "min"} or fields.keys() & centres:
            return
        for column in (one for one in self._unread_columns() if is_numeric(one, self.entries)):
            raise InputError(
                phrase(
                    "no column is known to hold the likely durations. If {} does, give "
                    "{column} likely={}; if none does, add a column distribution that "
                    "says uniform.",
                    quoted(column.header),
                    letters(column.position),
                )
                + missing_columns(fields, "likely")
            )

    def _read_links(self) -> None:
        """Read the links, and drop the notes and other tables that follow the last task."""
        last = max((n for n, entry in enumerate(self.entries) if entry.estimated), default=-1)
        ids = {entry.task.id for entry in self.entries[: last + 1]}
        end = len(self.entries)
        if last < 0:
            raise InputError("no row has a duration.")
        apart = next((n for n in range(last + 1, end) if self.entries[n].apart), end)
        repeated = next((n for n in range(apart, end) if self.entries[n].task.id in ids), end)
        tasks = [entry.task for entry in self.entries[:repeated]]
        reader = LinkReader([t.id for t in tasks], [t.name for t in tasks], self.numbers)
        kinds = [kind for kind in LINKS if kind in self.table.fields]
        for number, entry in enumerate(self.entries[:repeated]):
            try:
                entry.links = {
                    kind: reader.read(self.table.cell(entry.row, kind)) for kind in kinds
                }
            except InputError as error:
                if number < apart:
                    cause = f"task {quoted(entry.task.label)}: " + error.cause
                    hint = self.plan.repeated_id_hint if cause.endswith("its own id.") else ""
                    raise InputError(cause + hint, entry.task.place) from None
        if not kinds and last > 0:
            self.plan.warnings.add(
                phrase(
                    "No column holds links, so all tasks may run at once. If one does, "
                    "give {column} predecessors=HEADER."
                )
            )

    def _keep_tasks(self) -> None:
        """Rows with neither a duration nor a link nor tasks under them are headings and notes."""
        plan, found = self.plan, self.entries
        outline(self.table, found)
        linked = {n for n, entry in enumerate(found) if any(entry.links.values())}
        linked.update(r.task for entry in found for links in entry.links.values() for r in links)
        kept = linked | {n for n, entry in enumerate(found) if entry.estimated}
        for number in list(kept):
            parent = found[number].task.parent
            while parent is not None and parent not in kept:
                kept.add(parent)
                parent = found[parent].task.parent
        numbers = {old: plan.add(found[old].task) for old in sorted(kept)}
        links: dict[Link, None] = {}
        for old, entry in enumerate(found):
            if old not in kept:
                label = entry.task.name or self.table.cell(entry.row, "id")
                label = label or f"{self.table.sheet.row_word} {entry.row.number}"
                plan.warnings.add("Rows with no duration and no link {} are left out.", label)
                continue
            if entry.task.parent is not None:
                entry.task.parent = numbers[entry.task.parent]
            for kind, references in entry.links.items():
                for other, link_type, lag, unit in references:
                    ends = numbers[other], numbers[old]
                    before, after = ends if kind == "predecessors" else ends[::-1]
                    share = lag / 100 if unit == "%" else 0.0
                    length = self.times.length(lag, unit) if lag and not share else 0.0
                    link = Link(before, after, link_type, length, share)
                    links[self.dates.dated(link, unit)] = None
        plan.links = list(links)
        self.entries = [found[old] for old in numbers]

    def _read_tasks(self, ignore_resources: bool) -> None:
        plan = self.plan
        summaries = {task.parent for task in plan.tasks}
        for number, entry in enumerate(self.entries):
            task = entry.task
            with located(task.place):
                if not task.id:
                    raise InputError("this row has no id or name. Give it one, or delete the row.")
                self._read_needs(entry, ignore_resources)
                if number in summaries:
                    if entry.further:
                        raise InputError("a summary has no alternatives. Give them to its tasks.")
                    if entry.estimated:
                        plan.warnings.add(
                            "Rows with tasks under them {} are summaries: their own durations are "
                            "not used.",
                            task.label,
                        )
                elif entry.estimated:
                    self._estimate(entry)
                elif not task.is_inactive:
                    plan.warnings.add("Tasks without a duration {} take no time.", task.label)
                for other in entry.further:
                    self._read_alternative(entry, other, ignore_resources)
                is_instant = not any(w.duration or (w.law and w.law.mean) for w in task.ways)
                task.opens_work = is_instant and task.calendar not in (None, ELAPSED)

    def _read_needs(self, entry: Entry, ignore_resources: bool) -> None:
        entry.task.demands = {} if ignore_resources else self.demands.demands(entry.row)
        entry.task.used_up = self.nonrenewable.amounts(entry.row)

    def _read_alternative(self, first: Entry, entry: Entry, ignore_resources: bool) -> None:
        entry.task.name = f"{first.task.label}: {entry.task.alternative}"
        with located(entry.task.place):
            if len({self.times.is_elapsed(self.table, one.row) for one in (first, entry)}) > 1:
                raise InputError(
                    "a task's alternatives share a calendar. Give all in elapsed time, or none."
                )
            self._read_needs(entry, ignore_resources)
            self._estimate(entry)

    def _spread_single_durations(self) -> None:
        """Among tasks with laws, one with a single number would otherwise count as certain."""
        ways = [way for task in self.plan.tasks for way in task.ways]
        if not any(way.law for way in ways):
            return
        usual = parse_family(PLANNERS_DURATIONS)
        for task in ways:
            if task.law is None and task.duration:
                with located(task.place):
                    task.law = usual(task.duration)
                self.law_notes.add(
                    f"Tasks with one duration {{}} have the law {PLANNERS_DURATIONS} around it.",
                    task.label,
                )

    def _estimate(self, entry: Entry) -> None:
        times, law = (
            self.times.times(self.table, entry.row),
            self.table.cell(entry.row, "distribution"),
        )
        place, times, law = self.joined.complete(entry, times, law, self.times)
        if self.times.is_elapsed(self.table, entry.row):
            entry.task.calendar, times = ELAPSED, self.dates.as_elapsed(times)
        with located(place):
            estimate(entry.task, times, "" if is_nothing(law) else law, self.law_notes)

    def _unread_columns(self) -> list[Column]:
        used = set(self.demands.columns.values())
        return [
            column
            for column in self.table.others
            if column.header
            and column not in used
            and any(not is_nothing(entry.row.cell(column.position)) for entry in self.entries)
        ]


def _demote_mistaken_fields(table: Table) -> None:
    """`Resources` over numbers is one resource, and `Units` over numbers is no unit of time."""
    for name in ("resources", "unit"):
        cells = [cell for row in table.rows if not is_nothing(cell := table.cell(row, name))]
        if cells and all(map(is_quantity, cells)):
            table.others.append(table.fields.pop(name))
