"""The public interface as data: names, signatures, flags, options and JSON fields.

`python -m tests.interface FILE` writes that of the code at hand, to be kept in `tests/stored/`.
"""

import dataclasses
import inspect
import json
import sys
import tempfile
from pathlib import Path

import typer

import stochsched as ss
from stochsched.cli.commands import app
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.catalogue import ALGORITHMS, POLICY_CLASSES, REACTING_CLASSES
from stochsched.solvers.routing import choose_algorithm
from tests.cli.running import run

STORED = Path(__file__).parent / "stored"
HOUSE = Path(ss.__file__).parent / "examples" / "house.csv"
RISKS = HOUSE.with_name("house-risks.csv")
NO_DEFAULT = "required"


def parameters(function):
    return [
        [
            item.name,
            item.kind.name,
            NO_DEFAULT if item.default is item.empty else shown(item.default),
        ]
        for item in inspect.signature(function).parameters.values()
    ]


def shown(default):
    return "a function" if callable(default) else repr(default)


def members(kind):
    """Each public attribute of a class, with its parameters if it is a method."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    found = {item.name: None for item in fields if not item.name.startswith("_")}
    for name in dir(kind):
        inherited = hasattr(Exception, name) or hasattr(tuple, name)
        if not (name.startswith("_") or inherited):
            member = getattr(kind, name)
            if not (inspect.getdoc(member) or "").startswith("Internal."):
                found[name] = parameters(member) if callable(member) else None
    return found


def python_names():
    found = {}
    for name in ss.__all__:
        item = getattr(ss, name)
        found[name] = {"parameters": parameters(item)}
        if inspect.isclass(item):
            found[name]["members"] = members(item)
            found[name]["bases"] = [
                b.__name__ for b in item.__mro__[1:] if b.__name__ in ss.__all__
            ]
    return found


def returned_objects():
    """The members of what public calls hand out, where its class has no public name."""
    house = ss.read(HOUSE, risks=RISKS)
    plain, states = ss.read(STORED / "small.rcp", durations="exp"), []
    quick = {"node_limit": 30, "threads": 1, "scenarios": 32, "validate": 64}
    result = ss.solve(house, milestone="H", what_if=True, **quick)
    rivals = ss.Project([ss.Job(id, ss.Uniform(1, 3), crew=1) for id in "ab"], {"crew": 1})
    listed = ss.JobBasedPolicy(rivals.ids)
    advice = ss.Dispatcher(rivals, listed).advise(ss.Actuals(), lookahead=0.01)
    ss.DynamicPolicy(lambda state: states.append(state) or state.eligible[0]).simulate(plain)
    found = {
        "milestone": result.outlook.milestones[0],
        "risk": result.outlook.risks[0],
        "empirical": ss.solve(ss.read(STORED / "small.xer"), **quick).outlook.empirical,
        "capacity gain": next(iter(result.capacity_gains.values())),
        "pruning": next(iter(ss.solve(plain, algorithm="lin-fs", **quick).pruning.values())),
        "schedules": listed.simulate(rivals),
        "obstacle": next(iter(advice.waiting.values()))[0],
        "alternative": advice.alternatives[0],
        "state of a rule": states[0],
        "lookahead": ss.solve(plain, policy="lookahead", **quick).policy,
    }
    return {name: members(type(item)) for name, item in found.items()}


def flags():
    def described(item):
        return [item.required, item.multiple, item.nargs, shown(item.default)]

    return {
        name: {
            "arguments": [described(p) for p in command.params if p.param_type_name == "argument"],
            "options": {
                flag: described(item)
                for item in command.params
                if item.param_type_name == "option"
                for flag in (*item.opts, *item.secondary_opts)
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def algorithm_options():
    """By name, and for each class those of its default search."""
    project, shop = (
        ss.read(STORED / "small.rcp", durations="exp"),
        ss.generate_jobshop(9, uncertainty=0.5),
    )
    requests = {name: Needs(project, name) for name in (*POLICY_CLASSES, *REACTING_CLASSES)}
    requests |= {"auto": Needs(project, "auto"), "es of a shop": Needs(shop, "es")}
    defaults = {f"auto {name}": choose_algorithm(asked)[0] for name, asked in requests.items()}
    return {
        name: {
            item.name: shown(item.default) for item in dataclasses.fields(algorithm.solver.options)
        }
        for name, algorithm in (ALGORITHMS | defaults).items()
    }


def field_paths(value, path=""):
    """Yield `a.b[].c: kind` for each field that has a value."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from field_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"{path}: list"
        for item in value:
            yield from field_paths(item, f"{path}[]")
    else:
        kinds = {bool: "boolean", int: "number", float: "number", str: "text"}
        yield f"{path}: {kinds[type(value)]}" if value is not None else path


def json_fields(folder):
    quick = ["--node-limit", 30, "--threads", 1, "--scenarios", 32, "--validate", 2000]
    dates = ["--start", "2027-03-01", "--deadline", "2027-06-01"]
    small, policy = STORED / "small.rcp", folder / "policy.json"
    lagged = ["solve", STORED / "small.sch", *quick]
    (folder / "done.csv").write_text("id,started\nA,0\n")
    (folder / "order.json").write_text(json.dumps(ss.JobBasedPolicy(ss.read(HOUSE).ids).to_json()))
    plan = (STORED / "small.xer").read_bytes()
    plan = plan.replace(b"remain_drtn_hr_cnt", b"remain_drtn_hr_cnt\tcstr_type\tcstr_date")
    (folder / "plan.xer").write_bytes(plan.replace(b"16\t16", b"16\t16\tCS_MEOB\t2027-03-12 16:00"))
    risky, memoryless = ["--risks", RISKS, "--milestone", "H=2027-05-03"], ["--durations", "exp"]
    under_way = ["--progress", folder / "done.csv", *dates]
    commands = {
        "solve": ["solve", HOUSE, *quick, *dates],
        "solve es": ["solve", HOUSE, *quick, "--policy", "es", "--out", policy],
        "solve linear": ["solve", HOUSE, *quick, "--policy", "linear"],
        "solve job-based": ["solve", HOUSE, *quick, "--policy", "job-based"],
        "solve lin-fs": ["solve", HOUSE, *quick, "--algorithm", "lin-fs"],
        "solve bb-n": ["solve", small, *quick, "--algorithm", "bb-n", "--scenarios", 200],
        "solve lags": lagged,
        "solve robust": [*lagged, "--objective", "robust:0.1"],
        "solve replications": ["solve", small, *quick, "--policy", "es", "--replications", 2],
        "evaluate": ["evaluate", HOUSE, policy, "--objective", "quantile:0.8", *dates],
        "next": ["next", HOUSE, folder / "order.json", *under_way],
        "info": ["info", STORED / "small.xer", "--forbidden-sets"],
        "convert": ["convert", HOUSE, folder / "house.json"],
        "worst-case": ["worst-case", HOUSE, policy],
        "generate": ["generate", "jobshop", "--out", folder / "shops"],
        "compare": ["compare", small, "--policy", "es", *quick, "--out", folder / "runs"],
        "solve risks": ["solve", HOUSE, *quick, "--policy", "job-based", *risky, *dates],
        "solve certify": ["solve", HOUSE, *quick, "--policy", "es", "--certify", 0],
        "solve what-if": ["solve", HOUSE, *quick, "--policy", "job-based", "--what-if"],
        "solve markov": ["solve", small, *quick, *memoryless, "--policy", "markov"],
        "solve lookahead": ["solve", small, *quick, *memoryless, "--policy", "lookahead"],
        "solve plan": ["solve", folder / "plan.xer", *quick, "--policy", "job-based"],
        "solve simulations": ["solve", small, "--simulation-limit", 500, "--policy", "job-based"],
        "evaluate risks": ["evaluate", HOUSE, policy, *risky, *dates, "--certify", 0],
        "next risks": ["next", HOUSE, folder / "order.json", *under_way, *risky],
        "next lookahead": ["next", HOUSE, folder / "order.json", *dates, "--lookahead", 0.05],
        "info risks": ["info", HOUSE, "--risks", RISKS],
    }
    found = {}
    for name, arguments in commands.items():
        ran = run(*arguments, "--json")
        assert ran.status == 0, (name, ran.err)
        found[name] = sorted(set(field_paths(ran.json)))
    # Which classes `auto` gets to in so short a run, and which of them wins, is no promise.
    by_chance = (".details.classes.", ".policy.order", ".policy.waits")
    found["solve"] = [path for path in found["solve"] if not path.startswith(by_chance)]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"python": python_names(), "flags": flags(), "options": algorithm_options()}
        parts["returned"] = returned_objects()
        parts["json"] = json_fields(Path(scratch))
    entries = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        + "\n}"
        for part, content in parts.items()
    )
    Path(sys.argv[1]).write_text("{" + ",\n".join(entries) + "}\n", encoding="utf-8")
