"""The one result that every algorithm gives."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from stochsched.analysis.outlook import Outlook
from stochsched.bounds.certificate import Certificate
from stochsched.branching.incumbent import Progress, relative_gap
from stochsched.errors import UnsupportedError
from stochsched.evaluation.estimates import Estimate, strict_json
from stochsched.html_tables import html_table
from stochsched.phrases import as_keyword, worded
from stochsched.policies.policy import Policy
from stochsched.read_only import ReadOnlyFields

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Pruning:
    """How often a rule or bound was asked, how many nodes it pruned, and the time that it took."""

    calls: int
    pruned: int
    seconds: float


@dataclass(frozen=True)
class CapacityGain:
    """How far the objective falls with one more unit and this `policy`, give or take `noise`."""

    gain: float
    noise: float
    scenarios: int
    policy: Policy = field(repr=False)
    is_in_time: bool = field(default=True, repr=False)

    @property
    def is_noise(self) -> bool:
        return self.gain <= self.noise


@dataclass(frozen=True)
class Result(ReadOnlyFields):
    """What `solve` found.

    Attributes
    ----------
    status
        `optimal`: proved, for that class on the search's sample, to a relative tolerance of 1e-5.
        `feasible`: a policy without that proof. `infeasible`: proved to have no policy.
        `unknown`: neither a policy nor that proof was found in time.
    objective, lower_bound
        On the search's sample of `scenarios` scenarios, which flatters the policy. The bound is
        valid however the search ended.
    validation
        On fresh scenarios that the search never saw. Quote this one.
    certificate
        With `certify`: how much any policy of any class could gain, on fresh scenarios.
    outlook
        Its `milestones`, its `risks` by what they cost, and the `empirical` P80.
    capacity_gains
        With `what_if`: for each tight resource, what one more unit would `gain` in the objective,
        and the `noise` in that.
    seconds
        The search's time, without compilation and validation.
    simulations
        The schedules that a local search simulated. Only under a limit are all of them counted.
    stopped
        What ended the search early: "time limit", "node limit", "simulation limit", "gap",
        "callback" or "interrupted"; or "internal error", in the result of an `InternalError`.
    overran
        Whether the search took over a tenth, and 0.1 s, more than its limit.
    run
        The `seed`, the `versions` of the software, and the `processor`.
    rests_on
        The names of your rules and bounds on which the proof or the lower bound depends.
    notes, details
        Sentences for a reader, and what only some algorithms report.
    pruning, history
        The work of each rule and bound, and each change of the incumbent or the bound.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> result = ss.solve(project, policy="linear")
    >>> result.status, result.objective, result.gap
    ('optimal', 5.0, 0.0)
    """

    status: Status
    policy_class: str
    algorithm: str
    objective_name: str
    objective: float | None = None
    lower_bound: float | None = None
    validation: Estimate | None = None
    policy: Policy | None = field(default=None, repr=False)
    scenarios: int = 0
    nodes: int = 0
    seconds: float = 0.0
    stopped: str | None = None
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    pruning: Mapping[str, Pruning] = field(default_factory=dict, repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    simulations: int = field(default=0, repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    outlook: Outlook | None = field(default=None, repr=False, compare=False)
    capacity_gains: Mapping[str, CapacityGain] | None = field(default=None, repr=False)
    rests_on: tuple[str, ...] = field(default=(), repr=False)
    overran: bool = field(default=False, repr=False)
    run: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """How far the objective may be above the optimum, as a share of the objective.

        It is zero for an optimal result, whose bound is within the tolerance of a proof.
        """
        return 0.0 if self.status == "optimal" else relative_gap(self.objective, self.lower_bound)

    def _repr_html_(self) -> str:
        name, fresh = self.objective_name, self.validation
        rows: list[tuple[str, object]] = []
        if fresh:
            interval = fresh.objective_ci and " ({:.5g} to {:.5g})".format(*fresh.objective_ci)
            value = f"{fresh.objective:.5g}{interval or ''}"
            rows.append((f"{name}, on {fresh.scenarios:,} fresh scenarios", value))
            rows += [(f"Finish, P{100 * q:g}", time) for q, time in fresh.quantiles.items()]
        rows += [
            (f"{name}, on the search's sample", self.objective),
            ("Lower bound there", self.lower_bound),
            ("Search", f"{self.algorithm}: {self.nodes:,} nodes, {self.seconds:.2f} s"),
            ("Stopped by", self.stopped),
            *(("Note", worded(note, as_keyword)) for note in self.notes),
        ]
        shown = (row for row in rows if row[1] is not None)
        return html_table(f"Result: {self.status}, class {self.policy_class}", (), shown)

    def to_json(self) -> dict[str, Any]:
        """What `stochsched solve --json` prints."""
        plain = (
            "status objective lower_bound gap nodes seconds stopped policy_class algorithm "
            "objective_name scenarios notes details simulations rests_on overran run"
        )
        return strict_json(
            {name: getattr(self, name) for name in plain.split()}
            | {
                "pruning": {name: asdict(tally) for name, tally in self.pruning.items()},
                "validation": self.validation and self.validation.to_json(),
                "policy": self._policy_json(),
            }
            | ({"certificate": self.certificate.to_json()} if self.certificate else {})
            | self._further_json()
        )

    def _policy_json(self) -> dict[str, Any] | None:
        """None for a function, which no file can hold."""
        with suppress(UnsupportedError):
            return self.policy.to_json() if self.policy else None
        return None

    def _further_json(self) -> dict[str, Any]:
        found = self.outlook.to_json() if self.outlook and self.outlook.is_asked_for else {}
        if (gains := self.capacity_gains) is not None:
            found["capacity_gains"] = {name: one.gain for name, one in gains.items()}
            found["capacity_gain_noise"] = {name: one.noise for name, one in gains.items()}
        return found
