"""`stochsched generate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from stochsched.cli.flags import Json
from stochsched.cli.output import show, show_json, tell
from stochsched.errors import InputError, quoted, suggestion


def _values(help: str) -> Any:
    return Option(metavar="X,Y", help=help)


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help="progen or jobshop.")],
    *,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write into.")],
    count: Annotated[
        int, Option(metavar="N", help="Projects for each combination of the parameters.")
    ] = 10,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same files.")] = 0,
    jobs: Annotated[
        int | None, Option(metavar="N", help="progen: jobs, without the dummies. Default: 20.")
    ] = None,
    network_complexity: Annotated[
        str | None, _values("progen: arcs a job. Default: 1.5,1.8,2.1.")
    ] = None,
    resource_factor: Annotated[
        str | None, _values("progen: the share of resources a job uses. Default: 0.25,0.5,0.75,1.")
    ] = None,
    resource_strength: Annotated[
        str | None, _values("progen: 0 is scarce, 1 is plenty. Default: 0.2,0.5,0.7,1.")
    ] = None,
    resources: Annotated[int | None, Option(metavar="N", help="progen: default 4.")] = None,
    modes: Annotated[
        int | None, Option(metavar="N", help="progen: modes a job. Default: 1.")
    ] = None,
    nonrenewable: Annotated[
        int | None, Option(metavar="N", help="progen: non-renewable resources. Default: 0.")
    ] = None,
    nonrenewable_factor: Annotated[
        str | None, _values("progen: their resource factor. Default: 1.")
    ] = None,
    nonrenewable_strength: Annotated[
        str | None, _values("progen: their resource strength. Default: 0.5.")
    ] = None,
    durations: Annotated[
        str | None, Option(metavar="LAW", help="progen: the laws. Default: gamma:var=3.")
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="jobshop: N routes over N machines. Default: 10.")
    ] = None,
    uncertainty: Annotated[
        str | None, _values("jobshop: the most deviation / mean. Default: 0.1,0.5,1.")
    ] = None,
    format: Annotated[str, Option(metavar="NAME", help="json, sm, mm or rcp.")] = "json",
    json: Json = False,
) -> None:
    """Write random instances. By default, the sets that the papers describe."""
    from stochsched.formats.benchmarks.folders import write_set
    from stochsched.instances.generators.jobshop import jobshop_design
    from stochsched.instances.generators.progen import progen_design

    designs: dict[str, Any] = {"progen": progen_design, "jobshop": jobshop_design}
    if kind not in designs:
        cause = f"the kinds are progen and jobshop, not {quoted(kind)}."
        raise InputError(cause + suggestion(kind, designs))
    keywords = {}
    for owner, flag, keyword, value in (
        ("progen", "--jobs", "jobs", jobs),
        ("progen", "--network-complexity", "network_complexities", network_complexity),
        ("progen", "--resource-factor", "resource_factors", resource_factor),
        ("progen", "--resource-strength", "resource_strengths", resource_strength),
        ("progen", "--resources", "resources", resources),
        ("progen", "--modes", "modes", modes),
        ("progen", "--nonrenewable", "nonrenewable", nonrenewable),
        ("progen", "--nonrenewable-factor", "nonrenewable_factors", nonrenewable_factor),
        ("progen", "--nonrenewable-strength", "nonrenewable_strengths", nonrenewable_strength),
        ("progen", "--durations", "durations", durations),
        ("jobshop", "--size", "size", size),
        ("jobshop", "--uncertainty", "uncertainties", uncertainty),
    ):
        if value is None:
            continue
        if owner != kind:
            raise InputError(f"{flag} belongs to generate {owner}. Leave it out.")
        is_list = isinstance(value, str) and keyword != "durations"
        keywords[keyword] = _numbers(flag, str(value)) if is_list else value
    if (nonrenewable_factor or nonrenewable_strength) and not nonrenewable:
        raise InputError("a non-renewable factor or strength needs --nonrenewable N.")
    files, warnings = write_set(designs[kind](per_cell=count, seed=seed, **keywords), out, format)
    for warning in warnings:
        tell(f"Warning: {warning}")
    if json:
        show_json({"out": str(out), "files": list(map(str, files)), "warnings": warnings})
    else:
        show([f"Wrote {len(files):,} {'file' if len(files) == 1 else 'files'} to {out}."])


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers such as 0.5,1, not {quoted(text)}.") from None
