"""The process of one run. It prints its progress, and keeps its results in the run's folder."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

from stochsched.app.children import interrupt_when_told
from stochsched.app.journal import Journal
from stochsched.app.store import Analysis, read_json
from stochsched.errors import InputError, InternalError


def main() -> None:
    interrupt_when_told()
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    journal, document = Journal(folder), read_json(folder / "inputs.json")
    try:
        journal.show("Reading the file")
        from stochsched.app.inputs import Inputs
        from stochsched.app.jobs import run

        run(Inputs(Analysis(folder.parents[1]), document), journal)
    except KeyboardInterrupt:
        journal.keep(state="stopped")
    except InputError as error:
        from stochsched.app.problems import problem_of

        journal.keep(state="failed", problem=problem_of(error, document))
    except MemoryError:
        journal.keep(state="failed", problem={"message": "Out of memory. Ask for fewer runs."})
    except Exception as error:
        from stochsched.blame import described

        failure = error if isinstance(error, InternalError) else InternalError(described(error))
        journal.keep(state="failed", problem={"message": str(failure)})
    else:
        journal.keep(state="stopped" if journal.record.get("is_cut_short") else "done")


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
