"""Numbers, dates, chances and rules in plain words."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from stochsched.analysis.date_limits import LimitChance
from stochsched.analysis.milestones import late_date
from stochsched.analysis.outlook import Outlook
from stochsched.bounds.certificate import Certificate
from stochsched.errors import listed
from stochsched.evaluation.estimates import Estimate
from stochsched.execution.advising import Obstacle
from stochsched.instances.calendars.moments import date_of, days_per_unit
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.policies.recalculation import RECALCULATED
from stochsched.solvers.result import CapacityGain

_MANY_DAYS = 20
_IN_TIME = ("mean", "quantile", "cvar", "tardiness")


def amount(value: float) -> str:
    if not math.isfinite(value):
        return "never"
    return f"{value:,.2f}" if abs(value) >= 1 or value == 0 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded(value: float) -> str:
    """A number with no more digits than a forecast deserves."""
    if abs(value) < 0.995:
        return f"{value:.2g}"
    return f"{value:,.{0 if abs(value) >= 100 else 1}f}".removesuffix(".0")


def signed(value: float) -> str:
    return ("+" if value > 0 else "") + rounded(round(value, 2) + 0.0).replace("-", "−")


def unit_of(project: Project) -> tuple[float, str]:
    """A factor and a name. A long project that its file counts in hours is told in days."""
    days = days_per_unit(project) if project.time_unit == "hours" else 0.0
    if days * project.critical_path > _MANY_DAYS and date_of(project, 0.0):
        return days, "days"
    return 1.0, project.time_unit


def span(project: Project, time: float) -> str:
    factor, unit = unit_of(project)
    size = rounded(factor * time)
    return f"{size} {unit.removesuffix('s') if size == '1' else unit}"


def span_range(project: Project, low: float, high: float) -> str:
    return f"{rounded(unit_of(project)[0] * low)} to {span(project, high)}"


def money(project: Project, value: float, exact: bool = False, like: float = 0.0) -> str:
    """A forecast's amounts have four digits that count. A part is rounded `like` its whole."""
    digits = 0 if exact else min(0, 3 - math.floor(math.log10(abs(like or value) or 1)))
    size = f"{abs(round(value, digits)):,.0f}" if abs(value) >= 100 else rounded(abs(value))
    sign = project.costs.currency if project.costs else ""
    return ("−" if value < 0 else "") + sign + " " * sign[-1:].isalpha() + size


def overrun_sentence(project: Project, estimate: Estimate) -> str:
    """For a guarantee against so many overruns."""
    if estimate.overruns is None:
        return ""
    # Rounded up, so that the sentence stays true.
    time = math.ceil(100 * estimate.objective * (1 - 1e-12)) / 100
    worst = f"At worst it takes {time:,.15g} {project.time_unit.removesuffix('s' * (time == 1))}"
    if not estimate.overruns:
        return f"{worst}, with no overrun needed."
    names = listed((name_of(project, id) for id in estimate.overruns), most=20)
    return f"{worst}, if these take their longest: {names}."


def certificate_sentence(project: Project, certificate: Certificate, objective_name: str) -> str:
    """The gain is rounded up, so that the sentence stays true."""
    kind, _, parameter = objective_name.partition(":")
    gain = certificate.gap_bound * abs(certificate.value)
    gain *= 100 if kind == "late" else 1
    if " of " in parameter and kind != "late":
        kind = "another measure"
    factor, unit = unit_of(project) if kind in _IN_TIME else (1.0, "")
    gain *= factor
    digit = 10.0 ** (math.floor(math.log10(gain)) - 1) if gain > 0 else 1.0
    gain = math.ceil(gain / digit - 1e-6) * digit
    most = f"{gain:,.10g} {unit.removesuffix('s' if gain == 1 else '')}"
    if certificate.gap_bound < 1e-8 or not certificate.value:
        return f"No way of working does better in {counted(certificate.scenarios, 'scenario')}."
    if kind == "mean":
        claim = f"finish more than {most} sooner on average"
    elif kind == "quantile":
        claim = f"bring P{100 * float(parameter):g} forward by more than {most}"
    elif kind == "late":
        claim = f"lower the chance of being late by more than {gain:.10g} percentage points"
    else:
        most = most if kind in _IN_TIME else f"{gain:,.10g}"
        claim = f"lower {objective_name} by more than {most}"
    basis = counted(certificate.scenarios, "scenario")
    if certificate.gap_bound > certificate.gap:
        basis = f"95% confidence, from {basis}"
    return f"No way of working can {claim}. That is {certificate.gap_bound:.1%} ({basis})."


def chance(probability: float, scenarios: float = math.inf) -> str:
    """A sample cannot show that something is certain, or impossible.

    What so many `scenarios` never show has a chance under 3 in that many, with 95% confidence.
    """
    edge = min(50, max(1, math.ceil(300 / scenarios))) if scenarios > 1 else 1
    if probability > 0.99:
        return f"over {100 - edge}%"
    return f"under {edge}%" if probability < 0.01 else f"{probability:.0%}"


def day(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b} {when.year}"


def moment(project: Project, time: float, morning: bool = False) -> str:
    """A date if the project has a start, and otherwise a time."""
    when = date_of(project, time, morning)
    if when:
        return day(when)
    return span(project, time) if math.isfinite(time) else "never"


def series(words: Sequence[str], last: str = "and", most: int = 6) -> str:
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} others"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def title_of(project: Project, id: str) -> str:
    """A job's name with its id, since names may repeat."""
    name = project[id].name
    return f"{name} ({id})" if name and name != id else id


def name_of(project: Project, id: str) -> str:
    """A job's name, with its id only if another job has that name too."""
    counts = project.memo.get("names", lambda: Counter(job.label for job in project.jobs))
    return title_of(project, id) if counts[project[id].label] > 1 else project[id].label


def driven(project: Project) -> str:
    """What the drivers are those of."""
    id = project.brief.drivers_of
    return f"the finish of “{name_of(project, id)}”" if id else "the finish"


def limit_met(project: Project, found: LimitChance) -> str:
    job, kind, when, _ = found.limit
    met = chance(found.chance, found.scenarios)
    return f"{title_of(project, job)}, {kind} {day(when)}: chance {met}"


def risk_effect(project: Project, risk: RiskEvent) -> str:
    parts = [
        _part_of_effect(project, risk, ids)
        for ids in risk.groups().values()
        if risk.size.mean or risk.factor
    ]
    parts = parts[:3] + [f"and {len(parts) - 3:,} more"] * (len(parts) > 3)
    if risk.cost:
        about = "about " if risk.cost.support[0] < risk.cost.mean else ""
        parts.append(f"costs {about}{money(project, risk.cost.mean)}")
    return "; ".join(parts)


def _part_of_effect(project: Project, risk: RiskEvent, ids: list[str]) -> str:
    """For tasks that all get the same."""
    scale, unit = (100, "%") if risk.factor else unit_of(project)
    unit = " " * (not risk.factor) + unit
    sizes = np.abs(scale * risk.effect(np.array([*risk.size.support, risk.size.mean]), ids[0]))
    size = " to ".join(dict.fromkeys(map(rounded, np.sort(sizes[:2]))))
    size = size if math.isfinite(risk.size.support[1]) else f"about {rounded(sizes[2])}"
    tasks = series([name_of(project, id) for id in ids[:3]])
    tasks = tasks if len(ids) <= 3 else counted(len(ids), "task")
    if risk.factor:
        return f"stretches {tasks} to {size}{unit}"
    verb, to = ("adds", "to") if risk.scales_of(ids[0]) >= 0 else ("saves", "on")
    return f"{verb} {size}{unit} {to} {'each of ' * (len(ids) > 1)}{tasks}"


def target(project: Project, when: float | date) -> str:
    return day(when) if isinstance(when, date) else moment(project, when)


def empirical_sentence(outlook: Outlook) -> str | None:
    if not (found := outlook.empirical):
        return None
    why = (
        "That is later because real tasks tend to overrun together, whereas the default law lets "
        "their errors cancel"
        if found.p80 > outlook.estimate.quantiles[0.8]
        else "That is no later here, although it lets tasks overrun together"
    )
    when = moment(outlook.project, found.p80)
    return phrase(
        "Going by finished real projects, P80 is {} ({durations} empirical). {}.", when, why
    )


def _titles(project: Project, ids: Iterable[str], last: str) -> str:
    return series([title_of(project, id) for id in ids], last)


def rules_of(project: Project, policy: Policy) -> Iterator[tuple[str, str]]:
    """Each rule beyond a policy's order: a job, and what it waits for."""
    for wait in policy.rules.waits:
        yield wait.job, f"until {_titles(project, wait.for_any, 'or')} has finished"
    for first, second in policy.rules.starts_after:
        yield second, f"until {title_of(project, first)} has started"
    for lag in policy.rules.lags:
        event = f"{title_of(project, lag.before)} has {lag.anchor}ed"
        after = f"{span(project, lag.minimum)} after " if lag.minimum else ""
        yield lag.after, f"until {after}{event}"
    for id, time in policy.rules.release.items():
        if time:
            yield id, f"until {_at(project, time)}"


def _at(project: Project, time: float) -> str:
    when = date_of(project, time, morning=True)
    return day(when) if when else f"time {time:g}"


def obstacles(project: Project, found: Sequence[Obstacle]) -> str:
    """What a job waits for, to follow the words "waits for"."""
    plain = [o for o in found if o.kind == "finish" and len(o.jobs) == 1 and not o.time]
    links = [obstacle.jobs[0] for obstacle in plain if not obstacle.by_policy]
    parts = [f"{_titles(project, links, 'and')} to finish"] if links else []
    parts += [_obstacle(project, o) for o in found if o.by_policy or o not in plain]
    return "; ".join(parts[:4] + [f"{len(parts) - 4:,} more"] * (len(parts) > 4))


def _obstacle(project: Project, obstacle: Obstacle) -> str:
    if obstacle.kind == "rule":
        return "the rule to pick it"
    if obstacle.kind == "resource":
        holders = _titles(project, obstacle.jobs, "and")
        return f"{obstacle.resource or 'a resource'}, in use by {holders}"
    if obstacle.kind == "time":
        text = _at(project, obstacle.time)
    else:
        text = f"{_titles(project, obstacle.jobs, 'or')} to {obstacle.kind}"
        text += f", and then {span(project, obstacle.time)}" if obstacle.time else ""
    return f"{text}, by the policy" if obstacle.by_policy else text


def shortfall(project: Project, estimate: Estimate) -> str | None:
    """For a forecast that the time cut short: how far its P80 can be trusted."""
    if not estimate.scenarios_asked:
        return None
    low, high = estimate.quantile_cis[0.8]
    where = f"between {moment(project, low)} and {moment(project, high)}"
    where = where if math.isfinite(high) else f"no earlier than {moment(project, low)}"
    return (
        f"Time ran out after {estimate.scenarios:,} of {estimate.scenarios_asked:,} "
        f"scenarios, so P80 is only known to be {where} (95% confidence). "
        + phrase("Give {validate} {} for all of them.", estimate.scenarios_asked)
    )


def gain_heading(objective_name: str) -> str:
    """What falls with one more unit of a resource."""
    return "average" if objective_name == "mean" else f"objective {objective_name}"


def gain_size(project: Project, found: CapacityGain) -> str:
    gain = round(found.gain, 6)
    return span(project, gain) if found.is_in_time else rounded(gain)


def reading_sentence(outlook: Outlook) -> str | None:
    """How links were timed, if that was asked for or makes a difference."""
    if outlook.links == RECALCULATED:
        return (
            "Links are recalculated as in a planning tool, which knows each duration beforehand. "
            "Resources and the policy's waits are left out."
        )
    if not (other := outlook.recalculated):
        return None
    project, own = outlook.project, outlook.on_links_alone
    pairs = {
        "P80": (other.quantiles[0.8], own.quantiles[0.8]),
        "the average": (other.mean, own.mean),
    }
    texts = {name: [moment(project, time) for time in pair] for name, pair in pairs.items()}
    changes = [f"{name} is {new} and not {old}" for name, (new, old) in texts.items() if new != old]
    basis = f" ({counted(other.scenarios, 'scenario')})" if other.scenarios_asked else ""
    if not changes:
        return None
    return (
        f"As a planning tool recalculates it, on links alone, {', and '.join(changes)}{basis}. The "
        "tool times leads and links to a finish by durations that nobody knows beforehand, and we "
        "by the planned ones. " + phrase("{links} recalculated gives that forecast in full.")
    )


def late_remark(project: Project, id: str) -> str:
    late = late_date(project, id)
    return f"at its earliest; the file has it as late as possible, {day(late)}" if late else ""


def need_of(project: Project, name: str) -> str:
    """What there is, to follow what is needed."""
    is_changing = project.calendars and name in project.calendars.capacities
    return f"{'at times less than ' * bool(is_changing)}{project.capacities[name]:g}"
