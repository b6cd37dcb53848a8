"""Units of time, as planners write them."""

import unicodedata
from functools import lru_cache

from stochsched.errors import InputError, quoted
from stochsched.instances.calendars.working_days import Calendar
from stochsched.phrases import phrase

TIME_UNITS = ("hours", "days", "weeks", "months", "periods")

_SPELLINGS = {
    "minutes": "min mins minute minutes minuten minuto minutos minuty мин минут",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren godz "
    "godzin godzina godziny ч час часа часов часы",
    "days": "d dy dys day days wd workday workdays workingday workingdays businessdays tag tage "
    "tagen arbeitstage j jour jours dia dias giorno giorni dag dagen dzien dni д дн день дня дней "
    "дни",
    "weeks": "w wk wks week weeks woche wochen sem semaine semaines semana semanas settimana "
    "settimane weken tydzien tygodnie tygodni нед неделя недели недель",
    "months": "mo mos mon mons month months monat monate mois mes meses mese mesi maand maanden "
    "miesiac miesiace мес месяц месяца месяцев",
    "years": "y yr yrs year years",
    "periods": "period periods",
    "elapsed hours": "eh ehr ehrs ehour ehours",
    "elapsed days": "ed eday edays cd calendarday calendardays",
    "elapsed weeks": "ew ewk ewks eweek eweeks",
}
_ELAPSED_WEEKS = {"elapsed hours": 1 / 168, "elapsed days": 1 / 7, "elapsed weeks": 1.0}


def folded(text: str) -> str:
    """Text without case and accents, for comparing with known words."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_UNIT_OF = {folded(word): unit for unit, words in _SPELLINGS.items() for word in words.split()}


@lru_cache(maxsize=256)
def unit_named(word: str) -> str | None:
    """The unit that a word stands for. A lone `m` is none: it may be minutes or months."""
    return _UNIT_OF.get("".join(folded(word).split()).rstrip("."))


def asked_unit(word: str | None) -> str | None:
    """The unit that --time-unit names."""
    if word is not None and unit_named(word) not in TIME_UNITS:
        raise InputError(
            phrase("{time_unit} is one of {}, not {}.", ", ".join(TIME_UNITS), quoted(word))
        )
    return None if word is None else unit_named(word)


def converted(amount: float, unit: str, time_unit: str, calendar: Calendar) -> float:
    """An amount of time in the project's unit. Elapsed time counts its usual share of work."""
    if unit == time_unit:
        return amount
    if unit == "minutes":
        amount, unit = amount / 60, "hours"
    elif unit == "years":
        amount, unit = amount * 52, "weeks"
    elif unit in _ELAPSED_WEEKS:
        amount, unit = amount * _ELAPSED_WEEKS[unit], "weeks"
    return round(amount * calendar.days_per(unit) / calendar.days_per(time_unit), 12)
