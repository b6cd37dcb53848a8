"""What a referee asks of a result: its seed, and the software and processor that made it."""

import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from stochsched import __version__


def run_record(seed: int) -> dict[str, Any]:
    versions = {"stochsched": __version__, "numpy": np.__version__, "numba": numba.__version__}
    versions["python"] = platform.python_version()
    return {
        "seed": int(seed) if isinstance(seed, np.integer) else seed,
        "versions": versions,
        "processor": _processor(),
    }


@cache
def _processor() -> str:
    """Its name, and the model that the kernels are compiled for."""
    name = platform.machine()
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace")
        name = found[1].strip() if (found := re.search(r"(?m)^model name\s*:(.+)", text)) else name
    return f"{name} ({numba.config.CPU_NAME or binding.get_host_cpu_name()})"
