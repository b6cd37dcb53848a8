"""The table of file formats, and the choice of one by name, content or extension."""

from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import PurePath
from types import ModuleType

from stochsched.errors import InputError, quoted, suggestion
from stochsched.formats.text.source import Source
from stochsched.instances.uncertainty.law_families import BENCHMARK_DURATIONS
from stochsched.phrases import phrase

PLANNERS_DURATIONS = "pert:0.8,1,1.5"
NO_LAWS = "The file gives no laws, so durations follow"


@dataclass(frozen=True)
class Format:
    """A format, whose module has `matches(source)`, `read(source, options)` and maybe a writer.

    `durations` is the family that applies where a file has no laws. The readers of `planners`'
    formats apply the options on resources and units themselves. `takes` names the options that
    only some formats have a use for. The module that is its `amender` has `amend(source,
    additions)`, which adds to a file and gives one with the extension `amended_to`.
    """

    name: str
    module_name: str
    extensions: tuple[str, ...]
    durations: str | None = BENCHMARK_DURATIONS
    writer: str | None = "write"
    planners: bool = False
    takes: tuple[str, ...] = ()
    is_text: bool = True
    holds_modes: bool = False
    amender: str | None = None
    amended_to: str | None = None

    @property
    def module(self) -> ModuleType:
        return import_module(f"stochsched.formats.{self.module_name}")


_planners = partial(Format, durations=PLANNERS_DURATIONS, planners=True)
MPXJ_EXTENSIONS = (
    *(".mpp", ".mpt", ".mpx", ".gan", ".planner", ".pod", ".pp", ".prx", ".stx"),
    *(".gnt", ".fts", ".sdef", ".cdpx", ".cdpz", ".ppx", ".pep"),
)
_FOR_TABLES = ("columns", "decimal")
_tables = partial(_planners, takes=_FOR_TABLES, holds_modes=True)

# In the order of detection: the surest signs first.
FORMATS = (
    _planners(
        "mpxj",
        "ms_project.through_mpxj",
        MPXJ_EXTENSIONS,
        writer=None,
        is_text=False,
        amender="ms_project.through_mpxj",
        amended_to=".xml",
    ),
    _tables(
        "xlsx", "tables.xlsx", (".xlsx", ".xlsm"), takes=("sheet", *_FOR_TABLES), is_text=False
    ),
    _planners("p6-xml", "primavera.p6_xml", (), writer=None, takes=("project",)),
    _planners(
        "mspdi",
        "ms_project.mspdi",
        (".xml",),
        amender="ms_project.mspdi_amending",
        amended_to=".xml",
    ),
    _planners(
        "xer",
        "primavera.xer",
        (".xer",),
        writer=None,
        takes=("project",),
        amender="primavera.xer_amending",
        amended_to=".xer",
    ),
    Format("json", "json.project_file", (".json",), durations=None, holds_modes=True),
    Format("psplib", "benchmarks.psplib", (".sm",)),
    Format("psplib-mm", "benchmarks.psplib", (".mm",), writer="write_mm", holds_modes=True),
    Format("progen-max", "benchmarks.progen_max", (".sch",)),
    Format("taillard", "benchmarks.taillard", (), writer=None, takes=("project",)),
    Format("orlib", "benchmarks.orlib", (".jsp", ".jss"), writer=None, takes=("project",)),
    Format("patterson", "benchmarks.patterson", (".rcp",)),
    _tables("csv", "tables.delimited", (".csv",)),
    _tables("tsv", "tables.delimited", (".tsv",), writer="write_tsv"),
)


def format_named(name: str) -> Format:
    """The format with this name or extension."""
    word = name.strip().lower().lstrip(".")
    for format in FORMATS:
        if word == format.name or f".{word}" in format.extensions:
            return format
    names = [format.name for format in FORMATS]
    raise InputError(
        f"there is no format {quoted(name)}. The formats are {', '.join(names)}."
        + suggestion(word, names)
    )


def format_by_extension(name: str) -> Format | None:
    extension = PurePath(name).suffix.lower()
    return next((format for format in FORMATS if extension in format.extensions), None)


def format_of(source: Source, name: str | None) -> Format:
    """The one that was named, or else the one that the source has."""
    return format_named(name) if name else detect_format(source)


def detect_format(source: Source) -> Format:
    """The format that the content shows or, for a file too damaged to tell, its extension."""
    found = next((format for format in FORMATS if format.module.matches(source)), None)
    found = found or format_by_extension(source.name)
    # The reader of tables says best what to do about headers that it does not know.
    if found is None and format_named("csv").module.is_separated(source):
        return format_named("csv")
    if found is None:
        names = ", ".join(format.name for format in FORMATS)
        raise InputError(
            f"this is none of the known formats ({names}). "
            + phrase("Name one with {format} to see why."),
            source.name,
        )
    return found
