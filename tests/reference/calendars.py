"""Projects under calendars, run hour by hour. All of their times are whole hours."""

import random
from datetime import datetime, timedelta

import stochsched as ss

START = datetime(2027, 3, 1)
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
HOURS = ([*range(8, 12), *range(13, 17)], range(7, 17), range(9, 13), range(24), range(6, 22))


class Shifts:
    """A random calendar, which says of each hour since `START` whether it is worked."""

    def __init__(self, draw):
        days = {2, *draw.sample(range(7), draw.randint(2, 7))}
        self.week = {day: draw.choice(HOURS) for day in days}
        self.special = {draw.randrange(30): draw.choice([(), (), *HOURS]) for _ in range(4)}

    def works(self, hour):
        return hour % 24 in self.special.get(hour // 24, self.week.get(hour // 24 % 7, ()))

    def __str__(self):
        def text(hours):
            return " ".join(f"{hour}:00-{hour + 1}:00" for hour in hours) or "off"

        weekly = [f"{DAYS[day]} {text(hours)}" for day, hours in self.week.items()]
        dated = [f"{at(24 * day).date()} {text(hours)}" for day, hours in self.special.items()]
        return "; ".join(weekly + dated)


def at(hour):
    return START + timedelta(hours=hour)


class RandomPlan:
    def __init__(self, seed, jobs=7):
        draw = random.Random(seed)
        self.main, self.crew, *others = (Shifts(draw) for _ in range(4))
        self.first, ids = draw.choice([0, 8, 10, 13, 20]), [f"j{n}" for n in range(jobs)]
        self.own = {id: draw.choice([self.main, *others]) for id in ids}
        self.release = {draw.choice(ids): draw.randrange(300)}
        self.levels = {0: 2, 48: draw.randint(0, 3), 144: draw.randint(0, 3), 264: 2}
        self.levels = self.levels if seed % 2 else {0: 2}
        jobs, self.lags = [], []
        for n, id in enumerate(ids):
            after = draw.sample(ids[:n], min(n, draw.randint(0, 1)))
            jobs.append(ss.Job(id, draw.randint(1, 30), after, crew=draw.randint(0, 2)))
            if n and draw.random() < 0.4:
                anchor, shifts = draw.choice(["start", "finish"]), draw.choice([self.main, *others])
                lag = ss.Lag(
                    draw.choice(ids[:n]), id, draw.randint(0, 20), None, anchor, "", str(shifts)
                )
                self.lags.append((lag, shifts))
        self.project = ss.Project(
            jobs,
            {"crew": 2},
            lags=[lag for lag, _ in self.lags],
            time_unit="hours",
            calendar=ss.Calendar(START),
            calendars=ss.Calendars(
                {id: str(shifts) for id, shifts in self.own.items()},
                {"crew": str(self.crew)},
                {"crew": {at(hour): units for hour, units in self.levels.items()}},
                {id: at(hour) for id, hour in self.release.items()},
                str(self.main),
                f"{self.first}:00",
            ),
        )

    def capacity(self, hour):
        return [units for since, units in self.levels.items() if since <= hour][-1]

    def works(self, job, hour, limited):
        units = job.demands.get("crew", 0)
        is_there = self.crew.works(hour) and (not limited or units <= self.capacity(hour))
        return self.own[job.id].works(hour) and (not units or is_there)

    def run(self, order, sharing=True, limited=True, in_turn=False):
        """The hours of each job's start and finish, if the first in `order` that can start does."""
        project, starts, finishes = self.project, {}, {}
        left = {job.id: job.duration for job in project.jobs}

        def has_passed(lag, shifts, hour):
            anchor = (starts if lag.anchor == "start" else finishes).get(lag.before)
            return anchor is not None and sum(map(shifts.works, range(anchor, hour))) >= lag.minimum

        def can_start(job, hour):
            held = [project[id] for id in starts if id not in finishes] + [job]
            used = sum(one.demands.get("crew", 0) for one in held)
            return (
                job.id not in starts
                and self.works(job, hour, limited)
                and hour >= self.release.get(job.id, 0)
                and all(id in finishes for id in job.after)
                and not (in_turn and order.index(job.id) > len(starts))
                and not (sharing and job.demands and used > self.capacity(hour))
                and all(has_passed(*lag, hour) for lag in self.lags if lag[0].after == job.id)
            )

        hour = self.first
        while len(finishes) < len(left):
            while id := next((id for id in order if can_start(project[id], hour)), None):
                starts[id] = hour
            for id in starts.keys() - finishes.keys():
                left[id] -= self.works(project[id], hour, limited)
                if not left[id]:
                    finishes[id] = hour + 1
            hour += 1
        return starts, finishes

    def worked(self, hour):
        return sum(map(self.main.works, range(self.first, hour)))
