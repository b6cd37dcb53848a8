"""A real scheduler and real workers, all on 127.0.0.1."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest

import stochsched as ss
from stochsched.comparison import cluster as cluster_module
from stochsched.comparison import comparing
from tests.comparison.test_axes import PROJECTS, RULES, SMALL, Idle, earliest
from tests.comparison.watching import (
    ENDLESS,
    ENVIRONMENT,
    SETTINGS,
    has_ended,
    outcomes,
    wait_for,
    workers_of,
)
from tests.solvers.test_own_algorithms import sampling

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.scheduler = self.start(
            "scheduler", "--port", "0", "--scheduler-file", "scheduler.json"
        )
        self.address = wait_for(self.announced)
        self.worker = self.add_worker()

    def announced(self):
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "scheduler.json").read_text())["address"]

    def add_worker(self):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def start(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
            cwd=self.folder,
            env=ENVIRONMENT | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)},
            stderr=subprocess.DEVNULL,
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def test_ctrl_c_ends_the_run_on_the_cluster_too(cluster, instances, tmp_path):
    command = [sys.executable, "-m", "stochsched", "compare", instances / "a.json", *ENDLESS]
    with subprocess.Popen(
        [*command, "--out", tmp_path, "--scheduler", cluster.address],
        env=ENVIRONMENT,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as client:
        (busy,) = wait_for(lambda: workers_of(cluster.worker.pid))
        client.send_signal(signal.SIGINT)
        assert b"Traceback" not in client.communicate(timeout=60)[1]
    assert client.returncode == 130
    wait_for(lambda: has_ended(busy))
    assert ss.load_comparison(tmp_path).runs == ()


def test_users_code_travels_to_workers_that_cannot_see_it(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(comparing, "plot_comparison", lambda *arguments: None)
    (tmp_path / "mine.py").write_text(RULES)
    axes = {
        "policy": ["job-based", ss.DynamicPolicy(earliest)],
        "algorithm": ["auto", sampling],
        "rules": {"file": f"{tmp_path}/mine.py:NotTooLong", "object": Idle()},
    }

    def hide_the_file(line):
        (tmp_path / "mine.py").unlink(missing_ok=True)

    where = {"scheduler": cluster.address, "out": tmp_path / "out", "progress": hide_the_file}
    runs = ss.compare(PROJECTS[0], **where, **axes, **SMALL).runs
    assert [run.status for run in runs] == ["optimal"] * 4 + ["feasible"]
    assert runs[3].objective == pytest.approx(runs[0].objective)
    assert runs[3].algorithm == "sampling" and runs[3].nodes == SMALL["node_limit"]
    assert runs[0].rule_calls and runs[1].rule_calls


def test_workers_need_no_files_and_may_die(cluster, instances, unbroken, tmp_path, monkeypatch):
    monkeypatch.setattr(comparing, "plot_comparison", lambda *arguments: None)
    files = shutil.copytree(instances, tmp_path / "set")

    def progress(line):
        if line.startswith("Runs to make"):
            shutil.rmtree(files)
        if line.startswith("[1/"):
            cluster.worker.kill()
            cluster.worker = cluster.add_worker()

    found = ss.compare(
        files, out=tmp_path / "out", scheduler=cluster.address, progress=progress, **SETTINGS
    )
    assert not files.exists() and outcomes(found) == outcomes(unbroken)


def test_a_worker_of_another_version_is_refused(cluster, instances, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "0.0.0")
    with pytest.raises(ss.InputError, match=f"a worker has stochsched {ss.__version__}"):
        ss.compare(instances, out=tmp_path, scheduler=cluster.address, **SETTINGS)
    assert ss.load_comparison(tmp_path).runs == ()


def test_an_address_that_is_none_is_refused(instances, tmp_path):
    with pytest.raises(ss.InputError, match="Addresses look like"):
        ss.compare(instances, out=tmp_path, scheduler="tcp://127.0.0.1:port", **SETTINGS)


def test_a_lost_scheduler_keeps_what_had_ended(cluster, instances, tmp_path):
    """This one comes last, because it ends the cluster."""
    busy = []

    def progress(line):
        if line.startswith("[1/"):
            busy.extend(workers_of(cluster.worker.pid))
            cluster.scheduler.kill()

    files, slow = [instances / "broken.sm", instances / "a.json"], {"validate": 20_000_000}
    with pytest.raises(ss.InputError, match="the connection was lost"):
        ss.compare(files, out=tmp_path, scheduler=cluster.address, progress=progress, **slow)
    assert len(ss.load_comparison(tmp_path).runs) == 1 and busy
    wait_for(lambda: all(map(has_ended, busy)))
