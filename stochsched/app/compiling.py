"""A process that compiles the kernels that planners need, while the user looks at their file."""

import os
from contextlib import suppress

from stochsched.app.children import interrupt_when_told


def main() -> None:
    interrupt_when_told()
    if hasattr(os, "nice"):
        os.nice(10)
    with suppress(KeyboardInterrupt):
        from stochsched.solvers.warming import FOR_PLANNERS

        for part in FOR_PLANNERS:
            part()


if __name__ == "__main__":
    main()
