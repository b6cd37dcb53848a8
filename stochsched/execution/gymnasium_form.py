"""One run of an `Environment` as Gymnasium wants it."""

from typing import Any

import numpy as np

from stochsched.errors import InputError
from stochsched.execution.environment import Environment
from stochsched.instances.project import Project
from stochsched.simulation.decisions import WAIT
from stochsched.simulation.observation import Observation

# An episode is cut off after so many actions in a row that were not allowed, for each action.
_PATIENCE = 100
_LARGEST = float(np.finfo(np.float32).max)


def gymnasium_env(project: Project) -> Any:
    """One run at a time as a `gymnasium.Env`. It needs `stochsched[gymnasium]`.

    An action is a job's row, or the number of jobs to wait. Those that are allowed are in the
    observation's `action_mask`, in that of the info, and in `action_masks()`. Agents may try any
    action there, so one that is not allowed changes nothing, and sets `invalid_action` in the info.

    Parameters
    ----------
    project
        With any lags, calendars and risks.

    Returns
    -------
    gymnasium.Env
        It observes `now`, `eligible`, `running`, `finished`, `started`, `ended` and `free`. Times
        that have not come are zero. The last info has the `makespan`.

    Examples
    --------
    >>> import stochsched as ss
    >>> environment = ss.gymnasium_env(ss.Project([ss.Job("a", 3), ss.Job("b", 2, after="a")]))
    >>> observation, info = environment.reset(seed=1)
    >>> info["action_mask"], environment.step(0)[1]
    (array([1, 0, 0], dtype=int8), -3.0)
    """
    try:
        import gymnasium
    except ImportError:
        way_out = 'pip install "stochsched[gymnasium]"'
        raise InputError(f"gymnasium_env needs Gymnasium: {way_out}.") from None
    return type("ProjectEnv", (_OneRun, gymnasium.Env), {})(project, gymnasium.spaces)


class _OneRun:
    np_random: np.random.Generator

    def __init__(self, project: Project, spaces: Any) -> None:
        self._environment, self._jobs = Environment(project, runs=1), len(project.jobs)
        if not self._jobs:
            raise InputError("this project has no jobs, so there is nothing to decide.")
        jobs, resources = self._jobs, len(project.capacities)
        parts = {name: spaces.MultiBinary(jobs) for name in ("eligible", "running", "finished")}
        for name, size in ("now", 1), ("started", jobs), ("ended", jobs):
            parts[name] = spaces.Box(0, _LARGEST, (size,), np.float32)
        parts["free"] = spaces.Box(-_LARGEST, _LARGEST, (resources,), np.float32)
        self.observation_space = spaces.Dict(parts | {"action_mask": spaces.MultiBinary(jobs + 1)})
        self.action_space = spaces.Discrete(jobs + 1)
        self._seen: Observation | None = None
        self._refused = 0

    def action_masks(self) -> np.ndarray:
        if self._seen is None:
            raise InputError("call reset first.")
        return np.append(self._seen.eligible[0], self._seen.may_wait[0])

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict, dict]:
        super().reset(seed=seed)  # type: ignore[misc]
        self._seen = self._environment.reset(seed=int(self.np_random.integers(2**63)))
        self._refused = 0
        return self._observation(), self._info(False)

    def step(self, action: Any) -> tuple[dict, float, bool, bool, dict]:
        allowed, reward = self.action_masks(), 0.0
        if not 0 <= (action := int(action)) <= self._jobs:
            raise InputError(f"an action is from 0 to {self._jobs}, not {action}.")
        self._refused = 0 if allowed[action] else self._refused + 1
        if allowed[action]:
            self._seen, rewards, _ = self._environment.step(
                [WAIT if action == self._jobs else action]
            )
            reward = float(rewards[0])
        info = self._info(not allowed[action])
        is_stuck = self._refused > _PATIENCE * len(allowed)
        return self._observation(), reward, "makespan" in info, is_stuck, info

    def _observation(self) -> dict[str, np.ndarray]:
        assert self._seen
        found = {"action_mask": self.action_masks().astype(np.int8)}
        for name in self.observation_space.keys() - found.keys():
            values = np.nan_to_num(np.atleast_1d(self._seen[name][0]), posinf=0)
            found[name] = values.astype(self.observation_space[name].dtype)
        return found

    def _info(self, is_invalid: bool) -> dict[str, Any]:
        info = {"action_mask": self.action_masks().astype(np.int8), "invalid_action": is_invalid}
        makespan = float(self._environment.makespans[0])
        return info if np.isnan(makespan) else info | {"makespan": makespan}
