"""The sheets of a model, as the template writes them and the reader expects them."""

from typing import NamedTuple

from stochsched.formats.tables.risk_costs import COSTS, MITIGATED_SIZES, PRICE
from stochsched.formats.tables.risk_sizes import SIZES


class Field(NamedTuple):
    """A column. One that `informs` is there for the user, and is not read."""

    header: str
    width: int = 13
    choices: tuple[str, ...] = ()
    informs: bool = False
    number_format: str = "@"


class Page(NamedTuple):
    name: str
    help: str
    fields: tuple[Field, ...]


_YES_NO = ("yes", "no")
_LAW = Field("distribution", choices=("pert", "triangular", "uniform"))
_DATE = "yyyy-mm-dd"

RANGES = Page(
    "Ranges",
    "Fill in the rows that you need, as in 90%, 100%, 130% of the remaining duration, or 8d, 10d, "
    "20d. A later row wins. A correlation from 0 to 1 makes a row's tasks overrun together. Add "
    "rows for ids, names or patterns such as EC21*.",
    (
        Field("tasks", 34),
        Field("about", 46, informs=True),
        Field("count", 8, informs=True, number_format="0"),
        *map(Field, SIZES),
        _LAW,
        Field("correlation"),
        Field("notes", 30, informs=True),
    ),
)
RISKS = Page(
    "Risks",
    "A row a risk: a probability such as 30%, its tasks, and a time to add (5d) or a percentage "
    "(120%), or a cost, or both. A time applies to each task, or once to the last of them. The "
    "mitigated figures are those after the response. A row without figures is not simulated.",
    (
        Field("risk", 34),
        Field("probability"),
        Field("tasks", 30),
        *map(Field, SIZES),
        Field("applies", 10, ("each", "once")),
        _LAW,
        *map(Field, (*COSTS, "mitigated probability", *MITIGATED_SIZES)),
        *map(Field, ("mitigated cost likely", PRICE)),
        Field("type", choices=("threat", "opportunity")),
        Field("status", 10, ("open", "closed")),
        Field("notes", 80, informs=True),
    ),
)
TASK_COSTS = Page(
    "Costs",
    "To replace the file's costs. Each task of a row gets the fixed cost, and the cost for each "
    "working day that it takes. Optimistic and pessimistic give the fixed cost a range, as amounts "
    "or as in 95% and 130%. A later row wins.",
    (
        Field("tasks", 34),
        Field("about", 46, informs=True),
        Field("in the file", 24, informs=True),
        *map(Field, ("cost", "cost per day", "optimistic", "pessimistic")),
    ),
)
MILESTONES = Page(
    "Milestones",
    "Those that are shown, or have a date, come first in every forecast, with the chance of that "
    "date. Without a date, the file's own counts. Add a row for any other task.",
    (
        Field("task", 22),
        Field("about", 56, informs=True),
        Field("in the file", informs=True, number_format=_DATE),
        Field("date", number_format=_DATE),
        Field("shown", 10, _YES_NO),
    ),
)
LIMITS = Page(
    "Limits",
    "Say which resource limits are real. One that is not limits nothing. Give a limit to replace "
    "the file's own. An empty row leaves the resource as the file has it.",
    (
        Field("resource", 40),
        *(
            Field(header, informs=True, number_format="General")
            for header in ("in the file", "largest demand", "its dates need")
        ),
        Field("real", 10, _YES_NO),
        Field("limit", number_format="General"),
    ),
)
SETTINGS = Page(
    "Settings",
    "All are optional.",
    (Field("setting", 14), Field("value", 40), Field("about", 60, informs=True)),
)
KNOWN = Page(
    "Known tasks",
    "The tasks at the time of this template. A task that is not listed here is reported as new: "
    "add its id once you have checked its range.",
    (Field("task", 22), Field("about", 80, informs=True)),
)
PAGES = (RANGES, RISKS, MILESTONES, LIMITS, SETTINGS, TASK_COSTS, KNOWN)
SETTING_HELP = {
    "title": "The report's title",
    "author": "Who prepared it",
    "revision": "As in B, or March update",
    "deadline": "A date, as in 2027-03-01",
    "budget": "The sum to keep within, as in 250000 or 1.2m",
    "overhead": "The cost of each working day until the finish",
}
