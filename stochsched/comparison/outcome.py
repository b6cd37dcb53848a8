"""A comparison as users get it: its runs, and their forms for other tools."""

from dataclasses import dataclass
from typing import Any

from stochsched.comparison.exports import data_frame, html_form, latex_table
from stochsched.comparison.results import ComparedRuns


@dataclass(frozen=True)
class Comparison(ComparedRuns):
    """What a comparison's folder holds.

    Attributes
    ----------
    settings
        What all runs share: `search` has keywords of `solve`, and `reading` those of `read`.
    instances, variants
        The instances' names, and each combination of the axes that is run on them: `policy`,
        `algorithm`, `durations`, `objective`, `options`, `rules` and `seed`.
    runs
        Those that have ended. Each has the columns of `results.csv` as attributes.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> folder = Path(mkdtemp())
    >>> _ = (folder / "pair.rcp").write_text("2 1 \\n 4 \\n 3 3 0 \\n 5 3 0")
    >>> found = ss.compare(folder / "pair.rcp", policy="job-based", out=folder / "out", workers=1)
    >>> [variant.policy for variant in found.variants], found.missing
    (['job-based'], 0)
    """

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row a run, as in `results.csv`. It needs `stochsched[pandas]`."""
        return data_frame(self)

    def to_latex(self, by: str | None = None) -> str:
        """A `tabular` with a row a method; with `by`, for each value of `nc`, `rf` or `rs`."""
        return latex_table(self, by)

    def _repr_html_(self) -> str:
        return html_form(self)
