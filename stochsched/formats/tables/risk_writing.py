"""A project's risks as the rows of a register, which the reader reads back."""

from typing import Any

from stochsched.errors import quoted
from stochsched.formats.tables.cells import number_text
from stochsched.formats.tables.risk_costs import COSTS, MITIGATED_SIZES, PRICE
from stochsched.formats.tables.risk_sizes import SIZES
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Law, Pert, Triangular, Uniform
from stochsched.instances.uncertainty.risks import RiskEvent

_MITIGATED_COSTS = tuple(f"mitigated {name}" for name in COSTS)
_ALWAYS = ("risk", "probability", "tasks", *SIZES)
_AT_NEED = (
    *("distribution", *COSTS, "mitigated probability"),
    *(*MITIGATED_SIZES, *_MITIGATED_COSTS, PRICE),
)


def risk_rows(project: Project, warnings: list[str]) -> list[list[Any]]:
    """The register, which holds PERT, triangular, uniform and fixed sizes and costs."""
    work = [job.id for job in project.jobs if not job.is_milestone]
    rows: list[dict[str, Any]] = []
    for risk in project.risks:
        response = risk.response
        after, cost_after = (response.size, response.cost) if response else (None, None)
        laws = (risk.size, after, risk.cost, cost_after)
        shapes = {type(law) for law in laws if isinstance(law, Pert | Triangular)}
        if len(shapes) > 1:
            warnings.append(f"The PERT laws of the risk {quoted(risk.name)} become triangular.")
        if any(
            law and law.variance and not isinstance(law, Pert | Triangular | Uniform)
            for law in laws
        ):
            warnings.append(f"The size of the risk {quoted(risk.name)} is written as its mean.")
        shared: dict[str, Any] = {"risk": risk.name, "probability": risk.probability}
        shared["distribution"] = "triangular" if Triangular in shapes else None
        shared |= zip(
            COSTS + _MITIGATED_COSTS, _points(risk.cost) + _points(cost_after), strict=True
        )
        if response:
            shared |= {"mitigated probability": response.probability, PRICE: response.price}
        for ids in risk.groups().values():
            tasks = "all" if ids == work and "all" not in project.index else ";".join(ids)
            sizes = [
                _size(project, risk, size, ids[0]) for size in _points(risk.size) + _points(after)
            ]
            rows.append(
                shared | dict(zip(SIZES + MITIGATED_SIZES, sizes, strict=True), tasks=tasks)
            )
        rows += [] if risk.tasks else [shared]
    header = [*_ALWAYS, *(n for n in _AT_NEED if any(row.get(n) is not None for row in rows))]
    return [header, *([row.get(name) for name in header] for row in rows)]


def _points(law: Law | None) -> list[float | None]:
    if isinstance(law, Pert | Triangular | Uniform):
        return [law.low, getattr(law, "mode", None), law.high]
    return [None, law.mean if law else None, None]


def _size(project: Project, risk: RiskEvent, size: float | None, id: str) -> str | None:
    scale, unit = (100, "%") if risk.factor else (1, f" {project.time_unit}")
    return None if size is None else number_text(scale * risk.effect(size, id)) + unit
