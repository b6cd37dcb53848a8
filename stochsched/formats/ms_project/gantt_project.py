"""What MPXJ 16 loses of a GanttProject file, put right before and after it is converted."""

import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from datetime import date
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_SIGN = re.compile(rb"<project\s[^>]*(?:gantt-divider|webLink|view-date)")
_LINKS = {"1": "3", "2": "1", "3": "0", "4": "2"}
_AS_SOON_AS_POSSIBLE, _NO_EARLIER_THAN = "0", "4"
# A holiday that comes every year is entered for so many after the last task's start.
_YEARS_AHEAD = 20


def matches(data: bytes) -> bool:
    return bool(_SIGN.search(data))


def with_plain_calendar(data: bytes) -> bytes:
    """Weekends that are only shaded are worked, and a holiday without a year gets every one."""
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError):
        return data
    if root.find("calendars//only-show-weekends[@value='true']") is not None:
        for week in root.iterfind("calendars//default-week"):
            week.attrib |= dict.fromkeys(("sun", "mon", "tue", "wed", "thu", "fri", "sat"), "0")
    years = [start.year for task in root.iter("task") if (start := _day(task.get("start")))]
    for calendars in root.iterfind("calendars") if years else ():
        for day in list(calendars.iterfind("date")):
            if not day.get("year") or day.get("type") == "NEUTRAL":
                calendars.remove(day)
            if not day.get("year") and day.get("type") != "NEUTRAL":
                last = min(max(years), min(years) + 100) + _YEARS_AHEAD
                calendars[1:1] = _every_year(day, range(min(years), last + 1))
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "utf-8")


def _day(text: str | None) -> date | None:
    with suppress(ValueError):
        return date(*map(int, (text or "").split("-"))) if (text or "").count("-") == 2 else None
    return None


def _every_year(day: Element, years: range) -> Iterator[Element]:
    for year in years:
        if _day(f"{year}-{day.get('month')}-{day.get('date')}"):
            dated = deepcopy(day)
            dated.set("year", str(year))
            yield dated


def mended(converted: bytes, gantt: bytes) -> bytes:
    """With the links below the top level, and with the dates at which tasks stay."""
    root, own = ElementTree.fromstring(converted), ElementTree.fromstring(gantt)
    space = root.tag.removesuffix("Project")
    # MPXJ has read these numbers, and counts from 1.
    tasks = {str(int(t.findtext("{*}UID") or 0) - 1): t for t in root.iterfind("{*}Tasks/{*}Task")}
    tenths_a_day = 10 * int(root.findtext("{*}MinutesPerDay") or 480)
    pulled = {link.get("id") for link in own.iter("depend") if link.get("hardness") != "Rubber"}
    for task in (task for task in own.iter("task") if task.get("id") in tasks):
        id = task.get("id", "")
        # Only a strong link pulls a task forward. Any other task stays where it was put.
        stays = id not in pulled and task.find("task") is None
        limit = task.get("thirdDate") if task.get("thirdDate-constraint") == "1" else None
        day = max(
            filter(None, map(_day, (limit, task.get("start") if stays else None))), default=None
        )
        _set(tasks[id], space + "ConstraintType", _NO_EARLIER_THAN if day else _AS_SOON_AS_POSSIBLE)
        _set(tasks[id], space + "ConstraintDate", f"{day}T00:00:00" if day else "")
        for link in task.iterfind("depend"):
            later, uid = tasks.get(link.get("id", "")), str(int(id) + 1)
            if later is None or uid in (n.text for n in later.iterfind(".//{*}PredecessorUID")):
                continue
            added = ElementTree.SubElement(later, space + "PredecessorLink")
            _set(added, space + "PredecessorUID", uid)
            _set(added, space + "Type", _LINKS.get(link.get("type", ""), "1"))
            _set(added, space + "LinkLag", str(tenths_a_day * int(link.get("difference", 0))))
    return ElementTree.tostring(root, "utf-8")


def _set(parent: Element, tag: str, text: str) -> None:
    child = parent.find(tag)
    (ElementTree.SubElement(parent, tag) if child is None else child).text = text
