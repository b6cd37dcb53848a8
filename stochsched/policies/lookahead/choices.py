"""The choices at one moment of a run, and what each would cost under a base policy."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.graphs import joined
from stochsched.instances.project import Project
from stochsched.jit.direct_calls import direct
from stochsched.policies.lookahead.futures import Seen
from stochsched.policies.policy import Policy
from stochsched.simulation.calendar_tables import to_project_time
from stochsched.simulation.events import RunState, Simulator
from stochsched.simulation.fast_paths.lists import ListSimulator
from stochsched.simulation.fast_paths.rollouts import Rollouts, fill_up, roll_events, roll_lanes
from stochsched.simulation.fast_paths.tasks import ExtraArc
from stochsched.simulation.holds import PolicyHolds

_MOST_OF_A_KIND = 8
_FIRST_BATCH = 64
# In standard errors: a choice leaves the race this far behind the base, and wins this far ahead.
_BEHIND, _AHEAD = 0.7, 1.0


class Choice(NamedTuple):
    """The jobs to start now, in order, and the simulator's events once they have."""

    jobs: tuple[int, ...]
    events: np.ndarray


def checked_holds(project: Project, base: Policy) -> PolicyHolds:
    """Once a run has left the base, its waits no longer keep the capacities by themselves."""
    holds, priority = base.holds(project)
    return PolicyHolds(holds, range(len(project.jobs)) if priority is None else priority)


class Chooser:
    """It reads the time and the events of a run, and nothing else. So it cannot see the future."""

    def __init__(self, project: Project, base: Policy) -> None:
        self.project, self.jobs = project, len(project.jobs)
        holds = checked_holds(project, base)
        self._trial, self._unheld = (
            Simulator(project, h) for h in (holds, holds._replace(holds=[]))
        )
        self._started, self._now = np.zeros((2, self.jobs), dtype=np.int64), 0.0
        model, state = self._trial.model, self._trial.state
        self._fill_up = direct(fill_up, model, state, np.zeros(0), (0, 0), self._started)
        self._fast = None
        if all(len(hold.for_any) == 1 and not hold.delay for _, hold in holds.holds):
            arcs = [ExtraArc(hold.for_any[0], job, hold.from_start) for job, hold in holds.holds]
            lists = ListSimulator(project, joined([holds.priority or ()]), arcs)
            # Single precision is enough to compare choices, but not to tell a calendar's minutes.
            self._fast = lists.lanes_of(np.float64 if model.calendars else np.float32)
            self._roll = direct(roll_lanes, self._fast, Rollouts(0.0, *[np.zeros((2, 2))] * 3))

    def seen(self, state: RunState) -> Seen:
        now, (finishes, starts) = float(state.clock["now"][0]), state.events.reshape(2, -1)
        matters = starts < np.inf
        if self.project.has_independent_durations:
            matters &= finishes == np.inf
        seen: tuple[dict[int, float], dict[int, float]] = {}, {}
        for job in np.flatnonzero(matters).tolist():
            start, end = float(starts[job]), min(now, float(finishes[job]))
            timeline = self._trial.timeline
            time = timeline.jobs[job].between(start, end) if timeline else end - start
            seen[bool(finishes[job] < np.inf)][job] = time
        return Seen(*seen)

    def choices(self, state: RunState, seen: Seen) -> list[Choice]:
        """The base's own comes first. The others start another job first, or hold one back."""
        self._now, means = float(state.clock["now"][0]), self.project.means
        # What starts now is the same for all durations that outlast this moment.
        durations = np.maximum(means, 1e-6 * max(1.0, self._now)) * (means > 0)
        durations[list(seen.spent)] += list(seen.spent.values())
        trial, unheld = self._trial, self._unheld

        def choice(first: int = -1, held: int = -1) -> Choice:
            trial.state.events[:], trial.state.clock["now"] = state.events, self._now
            count = self._fill_up(trial.model, trial.state, durations, (first, held), self._started)
            return Choice(tuple(self._started[0, :count].tolist()), trial.state.events.copy())

        unheld.state.events[:], unheld.state.clock["now"] = state.events, self._now
        unheld.redraw(durations)
        own = choice()
        others = [job for job in unheld.eligible() if job not in own.jobs][:_MOST_OF_A_KIND]
        lasting = [job for job in own.jobs if means[job] > 0][-_MOST_OF_A_KIND:]
        found = {frozenset(own.jobs): own}
        for one in (*map(choice, others), *(choice(held=job) for job in lasting)):
            # Something must run, so that there is a next event and every run ends.
            if seen.spent or means[list(one.jobs)].any():
                found.setdefault(frozenset(one.jobs), one)
        return list(found.values())

    def makespans(self, choices: list[Choice], durations: np.ndarray) -> np.ndarray:
        """Choices × scenarios, for the latest moment whose choices were listed."""
        events = np.array([choice.events for choice in choices])
        makespans = np.empty((len(choices), len(durations)))
        work = Rollouts(self._now, events, np.ascontiguousarray(durations, float), makespans)
        if self._fast:
            self._roll(self._fast, work)
        else:
            roll_events(self._trial.model, self._trial.state, work, self._started[1])
        to_project_time(self._trial.model.calendars, makespans)
        return makespans

    def race(self, choices: list[Choice], durations: np.ndarray) -> Choice:
        """All meet the same scenarios, in batches that double while the field narrows."""
        own, rivals, done, stage = choices[0], choices[1:], 0, 1
        sums = np.zeros((2, len(rivals)))
        while rivals and done < len(durations):
            batch = durations[done : max(_FIRST_BATCH, 2 * done)]
            makespans = self.makespans([own, *rivals], batch)
            losses, done, stage = makespans[1:] - makespans[0], done + len(batch), stage + 1
            sums += losses.sum(axis=1), (losses**2).sum(axis=1)
            mean = sums[0] / done
            error = np.sqrt(np.maximum(sums[1] / done - mean**2, 0) / done)
            margin = _BEHIND if done < len(durations) else -_AHEAD
            ranked = np.argsort(mean, kind="stable")
            is_in = mean < margin * error - 1e-7 * makespans[0, 0]
            kept = ranked[is_in[ranked]][: max(2, 12 // stage)]
            rivals, sums = [rivals[k] for k in kept], sums[:, kept]
        return rivals[0] if rivals else own
