"""What all policy classes have in common."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from stochsched.errors import InputError, PolicyError, listed, quoted, suggestion
from stochsched.files import PathLike, write_atomically
from stochsched.html_tables import html_table
from stochsched.instances.modes import checked_numbers
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.rules import Rules
from stochsched.policies.stamps import Stamp, as_stamp
from stochsched.read_only import HashableDict
from stochsched.simulation.events import Simulator
from stochsched.simulation.fast_paths.steps import (
    LaneKernel,
    LaneTimes,
    TimesPool,
    in_project_times,
)
from stochsched.simulation.holds import Hold, PolicyHolds
from stochsched.stopping import StoppingRule

# Format 2 adds a linear policy's `order`, and the classes that react. Format 3 adds `modes` and
# `starts`. A policy is written in the oldest format that holds it.
POLICY_FORMAT = 3

MakespanRunner = Callable[[np.ndarray], np.ndarray]


class Schedules(NamedTuple):
    """What a policy does: jobs × scenarios times, and each scenario's makespan.

    The makespan of a run that breaks a time lag is infinite.
    """

    starts: np.ndarray
    completions: np.ndarray
    makespans: np.ndarray


@dataclass(frozen=True)
class Policy(ABC):
    """A rule for what to start next, which never looks ahead. It names jobs by their ids.

    Parameters
    ----------
    made_for
        The fingerprint of the only project that accepts the policy. `solve` sets it.
    modes
        From ids to the numbers of the modes that the jobs are done in. Others take their first.
    starts
        From ids to planned start times, before which the jobs do not start. `baseline` sets them.

    Examples
    --------
    >>> import stochsched as ss
    >>> jobs = [ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)]
    >>> project = ss.Project(jobs, capacities={"crew": 1})
    >>> ss.JobBasedPolicy(["b", "a"]).simulate(project).starts
    array([[2.],
           [0.]])
    """

    policy_class: ClassVar[str]
    # Internal. One that runs in Python takes this many scenarios between two looks at the clock.
    batch_size: ClassVar[int | None] = None
    # Internal. Only what stands in for a policy does.
    sees_ahead: ClassVar[bool] = False
    made_for: str | None = field(default=None, compare=False, repr=False, kw_only=True)
    modes: Mapping[str, int] = field(default=HashableDict(), repr=False, kw_only=True)
    starts: Mapping[str, float] = field(default=HashableDict(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if type(self.modes) is not HashableDict:
            self.__dict__["modes"] = HashableDict(checked_numbers(self.modes))
        if type(self.starts) is not HashableDict:
            self.__dict__["starts"] = HashableDict(checked_times(self.starts, "planned start"))

    @abstractmethod
    def _holds(self, project: Project) -> PolicyHolds:
        """All but the release times."""

    def holds(self, project: Project) -> PolicyHolds:
        """Internal. What the policy means, in the event simulator's terms."""
        own, release = self._holds(project), self.release_times(project)
        return own._replace(holds=own.holds + [(job, Hold((), at)) for job, at in release.items()])

    def release_times(self, project: Project) -> dict[int, float]:
        """Internal. Those of its `rules`, by the numbers of the jobs that wait for them."""
        found: dict[int, float] = {}
        for id, time in self.rules.release.items():
            job = project.leaders[project.index[id]]
            found[job] = max(time, found.get(job, 0.0))
        return found

    def project_of(self, project: Project) -> Project:
        """Internal. The project in the policy's modes, which is all that simulation sees."""
        project.check_has_modes(self.modes)
        return project.in_modes(self.modes)

    def with_modes(self, modes: Mapping[str, int]) -> Self:
        """Internal. The same rules, for these modes."""
        return self._with("modes", modes)

    def with_starts(self, starts: Mapping[str, float]) -> Self:
        """Internal. The same rules, with these planned starts."""
        return self._with("starts", starts)

    def _with(self, name: str, values: Mapping[str, float]) -> Self:
        if getattr(self, name) == values:
            return self
        policy = copy(self)
        policy.__dict__[name] = HashableDict(values)
        return policy

    def simulator(self, project: Project) -> Simulator:
        """Internal. The event simulator, which can begin from any state."""
        return Simulator(project, self.holds(project))

    def _fast_path(self, project: Project, all_times: bool) -> LaneKernel:
        """A kernel that gives the event simulator's times sooner: all, or just the makespans."""
        return in_project_times(project, self.simulator(project).fill, all_times)

    def _check_runnable(self, project: Project) -> None:  # noqa: B027
        """Refuse a policy on which the kernels could not end."""

    @property
    def rules(self) -> Rules:
        """Internal. Its list, waits and times. A planned start is a release time."""
        own = self._rules
        if not (self.starts and own.release):
            return own._replace(release=self.starts or own.release)
        later = {id: max(time, own.release.get(id, 0.0)) for id, time in self.starts.items()}
        return own._replace(release={**own.release, **later})

    @property
    def _rules(self) -> Rules:
        return Rules()

    @property
    def has_fixed_rules(self) -> bool:
        """Internal. Whether `rules` say all that it does, so that it can be read and converted."""
        return True

    @property
    def base_policy(self) -> "Policy":
        """Internal. The policy that this one improves on as it runs, or else itself."""
        return self

    def with_base(self, base: "Policy") -> "Policy":
        """Internal. The same, with another `base_policy`."""
        return base

    def usual_runs(self, project: Project) -> float:
        """Internal. The most scenarios that it is simulated in, unless more are asked for."""
        return np.inf

    def restricted(self, rest: Remainder) -> Self:
        """Internal. For what is left: the running jobs come first, and wait for nothing."""
        modes = {id: number for id, number in self.modes.items() if id in rest.unstarted}
        return self._restricted(rest).with_modes(modes).with_starts(rest.ahead(self.starts))

    @abstractmethod
    def _restricted(self, rest: Remainder) -> Self: ...

    def needs_new_proof(self, rest: Remainder) -> bool:
        """Internal. Whether what has happened may have made a feasible policy infeasible."""
        return False

    def decide(self, rest: Remainder) -> tuple[Simulator, list[int]]:
        """Internal. For a `restricted` policy: the jobs that it starts now, and its run then."""
        run = self.simulator(rest.project)
        return run, run.take_up(rest)

    @abstractmethod
    def _violation(self, project: Project, stopping: StoppingRule | None) -> str | None: ...

    @abstractmethod
    def _check_ids(self, project: Project) -> None: ...

    @abstractmethod
    def _fields(self) -> dict[str, Any]:
        """The class's own part of the policy file."""

    @property
    def _format(self) -> int:
        """The oldest format of the policy file that holds all of this policy."""
        return 1

    def simulate(self, project: Project, scenarios: Scenarios | None = None) -> Schedules:
        """Run the policy in each scenario, or else once with the nominal durations."""
        project = self.project_of(project)
        if scenarios is None:
            return self.runner(project)(project.nominal[:, None])
        scenarios.check_belongs_to(project)
        return self.runner(project)(scenarios.under(project).durations)

    def makespans(self, project: Project, scenarios: Scenarios) -> np.ndarray:
        """Internal. Block by block, so that a large sample needs little memory."""
        blocks = scenarios.under(self.project_of(project)).blocks()
        return np.concatenate(list(map(self.makespan_runner(project), blocks)))

    def runner(self, project: Project, reuse: bool = False) -> Callable[[np.ndarray], Schedules]:
        """A function from jobs × scenarios durations to schedules, for use on many blocks.

        With `reuse`, which is faster, each call overwrites the last one's starts and completions.
        """
        return self.runner_for(project, reuse, True)

    def makespan_runner(self, project: Project) -> MakespanRunner:
        """Internal. The same for the makespans alone, which is faster still."""
        run = self.runner_for(project, True, project.has_maximum_lags)
        return lambda durations: run(durations).makespans

    def runner_for(
        self, project: Project, reuse: bool, all_times: bool
    ) -> Callable[[np.ndarray], Schedules]:
        """Internal. Without `all_times`, only the schedules' makespans are of use."""
        self.check_belongs_to(project)
        project = project.in_modes(self.modes)
        if cause := project.overdemand():
            raise InputError(cause)
        self._check_runnable(project)
        simulate, kept = self._fast_path(project, all_times), TimesPool(len(project.jobs))

        def run(durations: np.ndarray) -> Schedules:
            if durations.ndim != 2 or len(durations) != len(project.jobs):
                raise InputError("durations need a row a job and a column a scenario.")
            if (lasting := project.allowing_for(durations)) is not project:
                return self.runner(lasting)(durations)
            count = durations.shape[1]
            times = (kept if reuse else TimesPool(len(durations))).times_for(durations)
            # Spare lanes cost a kernel nothing, but a user's rule would be asked about them.
            simulate(LaneTimes(*(m[:, :count] for m in times)) if self.batch_size else times)
            starts, completions, makespans = (matrix[:, :count] for matrix in times[1:])
            if project.has_maximum_lags:
                makespans[0, breaks_a_lag(project, starts, completions)] = np.inf
            return Schedules(starts, completions, makespans[0])

        return run

    def violation(self, project: Project, stopping: StoppingRule | None = None) -> str | None:
        """Say how the policy can deadlock or overload a resource; None if it never does."""
        self.check_belongs_to(project)
        project = project.in_modes(self.modes)
        return project.overdemand() or self._violation(project, stopping)

    def check_belongs_to(self, project: Project) -> None:
        self._check_ids(project)
        check_known(project, self.starts)
        project.check_has_modes(self.modes)
        if self.made_for is not None and not as_stamp(self.made_for).fits(project, self.modes):
            raise InputError(
                "this policy was made for another project: the jobs or their links differ. "
                'Solve again, or remove "made_for" from the policy file to try it anyway.'
            )

    def stamped(self, project: Project) -> Self:
        """The same policy, marked as made for this project's jobs and links."""
        return replace(self, made_for=Stamp.of(project, bool(self.base_policy.rules.order)))

    def _repr_html_(self) -> str:
        order, own, pairs, release, lags = self.rules
        rows = [(id, f"has place {k} in the list") for k, id in enumerate(order or (), 1)]
        waits = [(wait.job, f"waits for {' or '.join(wait.for_any)}") for wait in own]
        waits += [(j, f"waits for the start of {i}") for i, j in pairs]
        waits += [(id, f"waits until time {time:g}") for id, time in release.items()]
        for lag in lags:
            event = f"the {lag.anchor} of {lag.before}"
            waits.append((lag.after, f"waits until {lag.minimum:g} after {event}"))
        waits += [(id, f"takes mode {number}") for id, number in self.modes.items()]
        return html_table(f"Policy of the class {self.policy_class}", ["Job", "Rule"], waits + rows)

    def to_json(self) -> dict[str, Any]:
        stamp = {"made_for": self.made_for} if self.made_for else {}
        fixed = {name: dict(own) for name in ("modes", "starts") if (own := getattr(self, name))}
        tasks = {"project": own} if (own := as_stamp(self.made_for).to_json()) else {}
        version = POLICY_FORMAT if fixed or tasks else self._format
        found = {"format": version, "class": self.policy_class, **stamp, **fixed}
        return found | self._fields() | tasks

    def save(self, path: PathLike) -> None:
        """Write the policy file, which `load_policy` reads."""
        entries = []
        for name, value in self.to_json().items():
            text = json.dumps(value, ensure_ascii=False)
            if isinstance(value, list) and value:
                items = ",\n".join("    " + json.dumps(item, ensure_ascii=False) for item in value)
                text = f"[\n{items}\n  ]"
            entries.append(f'  "{name}": {text}')
        write_atomically(path, "{\n" + ",\n".join(entries) + "\n}\n")


def checked_times(given: Any, what: str) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f'each {what} is a time under its id, as in {{"roof": 4.5}}.')
    return {
        str(id): checked_duration(time, f"the {what} of {quoted(id)}") for id, time in given.items()
    }


def check_known(project: Project, ids: Iterable[str]) -> None:
    index = project.index
    for id in ids:
        if id not in index:
            raise PolicyError(
                f"the policy names job {quoted(id)}, which is not in the project. "
                f"Is it a policy for another project?{suggestion(id, project.ids)}"
            )


def check_lists_every_job(project: Project, order: tuple[str, ...]) -> None:
    if len(order) == len(project.jobs) and project.index.keys() == set(order):
        return
    check_known(project, order)
    seen: set[str] = set()
    for id in order:
        if id in seen:
            raise PolicyError(f"the policy's order lists job {quoted(id)} twice.")
        seen.add(id)
    if missing := [id for id in project.ids if id not in seen]:
        raise PolicyError(
            f"the policy's order leaves out {listed(missing)}. Is it a policy for another project?"
        )


def breaks_a_lag(project: Project, starts: np.ndarray, completions: np.ndarray) -> np.ndarray:
    """For each scenario, whether some time lag is not kept."""
    broken = np.zeros(starts.shape[1], dtype=bool)
    slack = 1e-9 * completions.max(axis=0, initial=0.0)
    for lag in project.lags:
        anchors = starts if lag.anchor == "start" else completions
        distance = starts[project.index[lag.after]] - anchors[project.index[lag.before]]
        broken |= distance < lag.minimum - slack
        if lag.maximum is not None:
            broken |= distance > lag.maximum + slack
    return broken
