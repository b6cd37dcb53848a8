"""`stochsched worst-case`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from stochsched.cli.flags import Json, ProjectFile, ReadFlags, check_outputs, with_flag_groups
from stochsched.cli.output import INTERRUPTED, NO_POLICY, announcing, show, show_json, tell
from stochsched.cli.policies import policy_in
from stochsched.errors import InternalError

if TYPE_CHECKING:
    from stochsched.instances.project import Project
    from stochsched.solvers.robust.worst_case import WorstCase

_CRITICAL_JOBS_SHOWN = 10


@with_flag_groups
def worst_case(
    file: ProjectFile,
    policy_file: Annotated[
        Path | None,
        Argument(metavar="[POLICY.json]", help="A pos or es policy. Default: one is searched for."),
    ] = None,
    *,
    out: Annotated[Path | None, Option(metavar="POLICY.json", help="Save the policy.")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for that search. Default: 10.")
    ] = None,
    node_limit: Annotated[
        int | None, Option(metavar="N", help="Candidates of that search.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of that search.")] = 0,
    threads: Annotated[int | None, Option(metavar="N", help="Default: all cores.")] = None,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """The worst-case expected makespan, from minima, means and maxima."""
    from stochsched.solvers.robust.worst_case import worst_case as find_worst_case

    check_outputs([out], [file, policy_file])
    project = reading.read(file)
    policy = policy_in(policy_file, project) if policy_file else None
    limits: dict[str, Any] = {"time_limit": time_limit, "node_limit": node_limit}
    try:
        with announcing():
            found = find_worst_case(project, policy, seed=seed, threads=threads, **limits)
    except InternalError as failure:
        if out and failure.result.policy:
            failure.result.policy.save(out)
            tell(f"The best sound policy so far is saved in {out}.")
        raise
    if out and found.policy:
        found.policy.save(out)
    if json:
        show_json(found.to_json() | {"assumptions": project.assumptions})
    else:
        show(_lines(project, found))
        show([f"The policy is saved in {out}."] if out and found.policy else [])
    if found.stopped == "interrupted":
        raise Exit(INTERRUPTED)
    if not found.feasible:
        raise Exit(NO_POLICY)


def _lines(project: "Project", found: "WorstCase") -> Iterator[str]:
    from stochsched.cli.summary import amount, project_line
    from stochsched.report.decisions import limits_sentence, with_way

    project = found.policy.project_of(project) if found.policy else project
    yield from (project_line(project), "")
    if found.violation:
        yield found.violation
        return
    if taken := [with_way(project, id) for id, way in project.chosen.items() if way.number > 1]:
        yield from ("Alternatives to take:", *(f"  {one}" for one in taken))
    yield from (limits, "") if (limits := limits_sentence(project)) else [""] * bool(taken)
    yield f"When it finishes, in {project.time_unit}, from minima, means and maxima alone:"
    for label, value, remark in (
        ("on average, at worst", found.worst_case_mean, "exact, for any laws and any dependence"),
        ("  by the greedy method", found.greedy_lower_bound, "a lower bound"),
        ("  by the linear rule", found.estimate, "an estimate"),
        ("all jobs at their mean", found.at_mean, ""),
        ("all at their maximum", found.at_max, ""),
    ):
        yield f"  {label:<24}{amount(value or 0):>10}   {remark}".rstrip()
    chances = found.criticality
    critical = [job for job in project.jobs if chances[job.id] > 0 and job.duration > 0]
    critical.sort(key=lambda job: (-round(chances[job.id], 9), -job.duration))
    yield from ("", "Most often on the critical path in that worst case:") if critical else ()
    for job in critical[:_CRITICAL_JOBS_SHOWN]:
        yield f"  {chances[job.id]:>4.0%}  {job.label}"
    if remarks := (*found.notes, *project.assumptions):
        yield from ("", *remarks)
