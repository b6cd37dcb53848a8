"""The page on the updates of a project."""

from stochsched.comparison.changes import Changes
from stochsched.files import PathLike, write_atomically
from stochsched.report import trend
from stochsched.report.charts import trend_chart
from stochsched.report.templates import template_named


def write_changes(path: PathLike, found: Changes) -> None:
    last, moves = found.updates[-1], trend.reasons_of(found)
    page = template_named("changes.html").render(
        found=found,
        project=last.project,
        last=last,
        trend=trend,
        chart=trend_chart(found),
        moves=moves,
        reach=max((abs(move.p80) for move in moves.values() if abs(move.p80) > 0), default=1),
    )
    write_atomically(path, page)
