"""How the local search spends its budget, where simulations are cheap."""

import math
from typing import NamedTuple


class Pace(NamedTuple):
    """`simulation_budget.py` has the pace for a limit on simulations.

    The search starts from so many `rules`, and from plans for the mean durations. Plans take the
    share `planning`, and are followed with these `leeways`. Where durations vary by more than
    `steady`, priority lists gain little from plans, which then get `planning_unsteady`. Without a
    `contest`, `auto` keeps to one class. A frugal search neither `renews` the
    annealing's scenarios nor `polishes` a priority list. With fewer than `least_for_arcs`
    simulations a job, new arcs add more noise than they are worth.

    In the gradient descent, priorities are disturbed by `wide` at first and `narrow` at last, as
    shares of the list. An arc's leaning starts at `new`, or at `given` if the first policy has it.
    Each round begins with `runs` simulations, which show the arcs to try. The selector scores
    `verdicts` policies on the way, and at most `sample` scenarios are drawn at a time.
    """

    threads: float = math.inf
    rules: float = math.inf
    steady: float = 0.45
    planning: float = 0.2
    planning_unsteady: float = 0.04
    leeways: tuple[int, ...] = (1, 2, 4)
    contest: bool = True
    renews: bool = True
    polishes: bool = True
    least_for_arcs: float = 0

    wide: float = 0.11
    narrow: float = 0.035
    priority_step: float = 1.5
    leaning_step: float = 3.0
    arcs_a_job: float = 2.5
    new: float = -1.5
    given: float = 1.5
    trials_a_job_and_round: float = 50
    runs: int = 64
    verdicts: int = 8
    sample: int = 8192
