"""What is asked of `solve` on eight threads: every class and algorithm, in every phase."""

from dataclasses import replace
from functools import cache

import numpy as np

import stochsched as ss
from stochsched.solvers.catalogue import ALGORITHMS, POLICY_CLASSES

SHOP_ALGORITHMS = [name for name in ALGORITHMS if name.startswith(("bb", "tabu"))]


@cache
def project(kind):
    """Too tight for a proof in seconds, so that a search goes through all its phases."""
    name, _, size = kind.rpartition(" ")
    if name == "shop":
        return ss.generate_jobshop(int(size), uncertainty=0.5)
    if name == "exponential":
        return ss.generate_progen(int(size), network_complexity=1.2, seed=3, durations="exp")
    if name == "modes":
        tight = {"resource_factor": 1.0, "resource_strength": 0.25, "seed": 3}
        return ss.generate_progen(int(size), modes=3, nonrenewable=2, durations="u1", **tight)
    plain = ss.generate_progen(
        int(size), resource_factor=1.0, resource_strength=0.25, seed=3, durations="gamma:var=3"
    )
    if name.endswith("lags"):
        links = [(job.after[0], job.id) for job in plain.jobs if job.after][::4]
        most = 4 * plain.critical_path if name == "maximum lags" else None
        return replace(plain, lags=[ss.Lag(*link, minimum=2, maximum=most) for link in links])
    if name == "calendars":
        weeks = ss.Calendars(dict.fromkeys(plain.ids[1::3], "mon-sun"))
        return replace(plain, calendar=ss.Calendar("2027-03-01"), calendars=weeks)
    return plain


class Scribbling:
    """An objective with a workspace of its own, which two threads must not be in at once."""

    entered = False

    def value(self, makespans, probabilities):
        assert not self.entered, "two threads called the objective at once"
        self.entered = True
        try:
            return float(np.sqrt(np.average(makespans**2, weights=probabilities)))
        finally:
            self.entered = False


class NeverPrunes:
    def dominated(self, node):
        return False


def _requests():
    yield "tight 30", {"time_limit": 4}
    yield "tight 60", {"time_limit": 2, "certify": 0.5}
    for policy in POLICY_CLASSES:
        yield "tight 30", {"policy": policy, "time_limit": 2}
        yield "tight 60", {"policy": policy}
    for policy in ("linear", "preselective"):
        yield "tight 120", {"policy": policy, "time_limit": 2}
    for policy in ("auto", "linear", "preselective", "es", "job-based"):
        yield "tight 30", {"algorithm": "local-search", "policy": policy}
    for algorithm in ALGORITHMS.keys() - {"local-search"}:
        kind = "shop 6" if algorithm in SHOP_ALGORITHMS else "tight 20"
        yield kind, {"algorithm": algorithm, "time_limit": 0.3}
    for kind, policy in (("shop 4", "pos"), ("shop 9", "es"), ("shop 9", "auto")):
        yield kind, {"policy": policy, "objective": "quantile:0.95"}
    yield "exponential 26", {"policy": "markov", "time_limit": 60}
    yield "tight 20", {"policy": "lookahead"}
    yield "modes 10", {"policy": "linear"}
    for kind in ("minimum lags 30", "maximum lags 30", "calendars 30", "modes 30"):
        yield kind, {}
    for objective in ("cvar:0.9", "weighted-completion", "robust:0.1", Scribbling()):
        yield "tight 30", {"objective": objective}
    yield "tight 30", {"policy": "linear", "objective": "quantile:0.9"}
    yield "tight 30", {"policy": "linear", "rules": [NeverPrunes()]}
    yield "tight 30", {"policy": "linear", "replications": 2}


def _label(kind, request):
    named = [v if isinstance(v, str) else k for k, v in request.items() if k != "time_limit"]
    return ", ".join([kind, *named])


# By label: the kind of project, and the keywords of `solve`.
REQUESTS = dict(
    sorted((_label(kind, asked), (kind, {"time_limit": 1} | asked)) for kind, asked in _requests())
)


# So many scenarios of the next project are enough for a forecast to use threads.
ENOUGH = 9000


def with_risks_and_calendars():
    large = ss.generate_progen(500, resource_strength=0.3, seed=2, durations="u2")
    ids = large.ids[1:-1]
    risks = (
        ss.RiskEvent("rain", 0.3, ids[::9], delay=ss.Uniform(1, 5)),
        ss.RiskEvent("strike", 0.1, ids[::4], factor=1.5),
    )
    own = ss.Calendars(dict.fromkeys(ids[::3], "mon-sat"))
    return replace(large.with_calendar("2027-03-01"), risks=risks, calendars=own)
