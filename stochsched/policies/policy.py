"""What all policy classes have in common."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from stochsched.errors import InputError, PolicyError, listed, quoted, suggestion
from stochsched.files import PathLike, write_atomically
from stochsched.html_tables import html_table
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.rules import Rules
from stochsched.simulation.events import Simulator
from stochsched.simulation.fast_paths.steps import (
    LaneKernel,
    LaneTimes,
    TimesPool,
    in_project_times,
)
from stochsched.simulation.holds import PolicyHolds
from stochsched.stopping import StoppingRule

# Format 2 adds a linear policy's `order`, and the classes that react. Others are still format 1.
POLICY_FORMAT = 2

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

    @abstractmethod
    def holds(self, project: Project) -> PolicyHolds:
        """Internal. What the policy means, in the event simulator's terms."""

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
        """Internal. Its list, waits and times."""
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

    @abstractmethod
    def restricted(self, rest: Remainder) -> Self:
        """Internal. For what is left: the running jobs come first, and wait for nothing."""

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
        if scenarios is None:
            return self.runner(project)(project.nominal[:, None])
        scenarios.check_belongs_to(project)
        return self.runner(project)(scenarios.durations)

    def makespans(self, project: Project, scenarios: Scenarios) -> np.ndarray:
        """Internal. Block by block, so that a large sample needs little memory."""
        return np.concatenate(list(map(self.makespan_runner(project), scenarios.blocks())))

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
        return project.overdemand() or self._violation(project, stopping)

    def check_belongs_to(self, project: Project) -> None:
        self._check_ids(project)
        if self.made_for is not None and self.made_for != project.fingerprint:
            raise InputError(
                "this policy was made for another project: the jobs or their links differ. "
                'Solve again, or remove "made_for" from the policy file to try it anyway.'
            )

    def stamped(self, project: Project) -> Self:
        """The same policy, marked as made for this project's jobs and links."""
        return replace(self, made_for=project.fingerprint)

    def _repr_html_(self) -> str:
        order, own, pairs, release, lags = self.rules
        rows = [(id, f"has place {k} in the list") for k, id in enumerate(order or (), 1)]
        waits = [(wait.job, f"waits for {' or '.join(wait.for_any)}") for wait in own]
        waits += [(j, f"waits for the start of {i}") for i, j in pairs]
        waits += [(id, f"waits until time {time:g}") for id, time in release.items()]
        for lag in lags:
            event = f"the {lag.anchor} of {lag.before}"
            waits.append((lag.after, f"waits until {lag.minimum:g} after {event}"))
        return html_table(f"Policy of the class {self.policy_class}", ["Job", "Rule"], waits + rows)

    def to_json(self) -> dict[str, Any]:
        stamp = {"made_for": self.made_for} if self.made_for else {}
        return {"format": self._format, "class": self.policy_class, **stamp, **self._fields()}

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
