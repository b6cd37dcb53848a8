"""Primavera P6 XML, which holds the tables of an XER file under other names."""

import re
from datetime import date

from stochsched.errors import InputError, quoted
from stochsched.formats.options import ReadOptions
from stochsched.formats.primavera.p6_words import CONSTRAINTS, LINKS, STATUSES, TYPES, code_of
from stochsched.formats.primavera.xer import read_tables
from stochsched.formats.text.record import Record, located
from stochsched.formats.text.source import Source
from stochsched.formats.text.xml_records import parse_xml
from stochsched.instances.calendars.working_days import DAY_NAMES
from stochsched.instances.calendars.working_hours import hour_of, hour_text
from stochsched.instances.project import Project

_COSTS = (
    "target_cost=PlannedCost act_cost=ActualCost remain_cost=RemainingCost "
    "total_cost=AtCompletionCost"
)
# For each table, its element and then pairs of a column and the element that fills it.
_TABLES = {
    "PROJECT": "Project proj_id=ObjectId proj_short_name=Id last_recalc_date=DataDate "
    "clndr_id=ActivityDefaultCalendarObjectId plan_start_date=PlannedStartDate "
    "scd_end_date=ScheduledFinishDate plan_end_date=MustFinishByDate",
    "CALENDAR": "Calendar clndr_id=ObjectId base_clndr_id=BaseCalendarObjectId "
    "day_hr_cnt=HoursPerDay",
    "SCHEDOPTIONS": "ScheduleOptions sched_use_expect_end_flag=UseExpectedFinishDates "
    "sched_lag_early_start_flag=StartToStartLagCalculationType "
    "sched_open_critical_flag=MakeOpenEndedActivitiesCritical",
    "PROJWBS": "WBS wbs_id=ObjectId parent_wbs_id=ParentObjectId wbs_short_name=Code wbs_name=Name",
    "TASK": "Activity task_id=ObjectId task_code=Id task_name=Name clndr_id=CalendarObjectId "
    "wbs_id=WBSObjectId target_drtn_hr_cnt=PlannedDuration remain_drtn_hr_cnt=RemainingDuration "
    "act_start_date=ActualStartDate act_end_date=ActualFinishDate target_start_date=StartDate "
    "target_end_date=FinishDate early_start_date=RemainingEarlyStartDate resume_date=ResumeDate "
    "early_end_date=RemainingEarlyFinishDate cstr_date=PrimaryConstraintDate "
    "cstr_date2=SecondaryConstraintDate expect_end_date=ExpectedFinishDate "
    "external_early_start_date=ExternalEarlyStartDate planned_end_date=PlannedFinishDate",
    "TASKPRED": "Relationship task_id=SuccessorActivityObjectId lag_hr_cnt=Lag "
    "pred_task_id=PredecessorActivityObjectId",
    "RSRC": "Resource rsrc_id=ObjectId rsrc_name=Name rsrc_short_name=Id clndr_id=CalendarObjectId",
    "RSRCRATE": "ResourceRate rsrc_id=ResourceObjectId max_qty_per_hr=MaxUnitsPerTime "
    "start_date=EffectiveDate shift_period_id=ShiftPeriodObjectId",
    "RISK": "Risk risk_id=ObjectId risk_code=Id risk_name=Name",
    "TASKRISK": "ActivityRisk risk_id=RiskObjectId task_id=ActivityObjectId",
    "ACTVTYPE": "ActivityCodeType actv_code_type_id=ObjectId actv_code_type=Name",
    "ACTVCODE": "ActivityCode actv_code_id=ObjectId actv_code_type_id=CodeTypeObjectId "
    "short_name=CodeValue actv_code_name=Description parent_actv_code_id=ParentObjectId",
    "PROJCOST": "ActivityExpense task_id=ActivityObjectId " + _COSTS,
    "TASKRSRC": "ResourceAssignment task_id=ActivityObjectId rsrc_id=ResourceObjectId "
    "remain_qty_per_hr=RemainingUnitsPerTime target_qty_per_hr=PlannedUnitsPerTime "
    "target_qty=PlannedUnits target_lag_drtn_hr_cnt=PlannedLag curv_id=ResourceCurveObjectId "
    "remain_qty=RemainingUnits " + _COSTS,
    "CURRTYPE": "Currency curr_id=ObjectId curr_symbol=Symbol curr_short_name=Id",
}
_WEEKDAYS = {name: str((day + 1) % 7 + 1) for day, name in enumerate(DAY_NAMES)}
_ALL_DAY = ["(s|00:00|f|24:00)"]
_LAG_CALENDARS = {"succ": "rcal_Successor", "proj": "rcal_ProjDefault", "24 h": "rcal_24Hour"}


def matches(source: Source) -> bool:
    head = source.data[:2000].replace(b"\0", b"")
    return bool(re.search(rb"<(\w+:)?(API)?BusinessObjects\b", head))


def read(source: Source, options: ReadOptions) -> Project:
    """The work that remains in one project of the file. Baselines are not read."""
    document = parse_xml(source, skipped=("BaselineProject", "UDF", "Spread"))
    roots = document.all("APIBusinessObjects") + document.all("BusinessObjects")
    if not (roots and roots[0].all("Project", "Activity")):
        raise InputError(
            "has no activities. From Primavera, export as XER or XML, with a project.", source.name
        )
    tables = Record(source.name)
    for table, words in _TABLES.items():
        element, *pairs = words.split()
        columns = dict(pair.split("=") for pair in pairs)
        for owner in (roots[0], *roots[0].all("Project")):
            for record in owner.all(element):
                fields = {column: record[name] for column, name in columns.items()}
                with located(record.place):
                    fields = {"proj_id": owner["ObjectId"]} | fields | _coded(table, record)
                tables.parts.setdefault(table, []).append(Record(record.place, fields))
    tables.parts["SHIFTPER"] = [
        Record(period.place, _shift_period(shift, period))
        for shift in roots[0].all("Shift")
        for period in shift.all("ShiftPeriod")
    ]
    tables.parts["TASKACTV"] = [
        Record(code.place, {"task_id": task["ObjectId"], "actv_code_id": code["ValueObjectId"]})
        for task in roots[0].all("Project", "Activity")
        for code in task.all("Code")
    ]
    return read_tables(tables, options)


def _shift_period(shift: Record, period: Record) -> dict[str, str]:
    ids = {"shift_id": shift["ObjectId"], "shift_period_id": period["ObjectId"]}
    return ids | {"shift_start_hr_num": period["StartHour"]}


def _coded(table: str, record: Record) -> dict[str, str]:
    """The columns that XER has in codes of its own."""
    if table == "TASK":
        return {
            "task_type": code_of(record["Type"], TYPES),
            "status_code": code_of(record["Status"], STATUSES),
            "cstr_type": code_of(record["PrimaryConstraintType"], CONSTRAINTS),
            "cstr_type2": code_of(record["SecondaryConstraintType"], CONSTRAINTS),
        }
    if table == "PROJECT":
        return {"export_flag": "N" if record.flag("External") else "Y"}
    if table == "TASKPRED":
        return {"pred_type": code_of(record["Type"], LINKS)}
    if table == "RSRC":
        return {"rsrc_type": "RT_Mat" * (record["ResourceType"] == "Material")}
    if table == "SCHEDOPTIONS":
        calendar = _LAG_CALENDARS.get(record["RelationshipLagCalendar"][:4].lower(), "")
        overrides = record["OutOfSequenceScheduleType"] == "Progress Override"
        return {
            "sched_calendar_on_relationship_lag": calendar,
            "sched_progress_override": "Y" * overrides,
            "sched_outer_depend_type": "SD_None" * record.flag("IgnoreOtherProjectRelationships"),
        }
    return {"clndr_data": _calendar_data(record)} if table == "CALENDAR" else {}


def _calendar_data(calendar: Record) -> str:
    """The calendar as XER packs it."""
    week, parts = {}, ["||DaysOfWeek"]
    for day in calendar.all("StandardWorkWeek", "StandardWorkHours"):
        # Older files number the days as XER does, from 1 for Sunday.
        number = _WEEKDAYS.get(name := day["DayOfWeek"].lower(), name)
        if number not in _WEEKDAYS.values():
            raise InputError(f"{quoted(day['DayOfWeek'])} is no day of the week.", day.place)
        week[number] = _shifts(day)
        parts += [f"||{number}()", *week[number]]
    parts.append("||Exceptions")
    for day in calendar.all("HolidayOrExceptions", "HolidayOrException"):
        if (moment := day.moment("Date")) and 1900 <= moment.year < 4000:
            # A holiday is written as work all day, which only a day of rest among such can mean.
            is_rest = not week.get(_WEEKDAYS[DAY_NAMES[moment.weekday()]])
            is_off = (shifts := _shifts(day)) == _ALL_DAY and not (
                is_rest and shifts in week.values()
            )
            parts += [f"(d|{(moment.date() - date(1899, 12, 30)).days})", *shifts * (not is_off)]
    return "".join(parts)


def _shifts(day: Record) -> list[str]:
    """A period's `Finish` is its last minute, as in 16:59."""
    return [
        f"(s|{time['Start'][:5]}|f|{hour_text(end + (round(60 * end) % 5 == 4) / 60)})"
        for time in day.all("WorkTime")
        if time["Start"] and (end := hour_of(time["Finish"])) >= 0
    ]
