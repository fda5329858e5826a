import shutil
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import optimod as om
from optimod.campaigns.compare import compare
from optimod.campaigns.sweep import sweep
from optimod.parallel import runner
from optimod.parallel.pool import Pool
from tests.support.campaigns import Darts, Mishap, Period, content, write_study

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def study(write):
    return om.load_study(write_study(write))


@pytest.fixture
def with_files(write, tmp_path):
    """A study with data files, and a goal and a solver that no worker can import."""
    np.save(write("home/k.npy", ""), [[3e4, -1e4], [-1e4, 1e4]])
    write("home/m.csv", "2,0\n0,1\n")
    write("home/p.toml", 'parts.a = { kind = "matrices", mass = "m.csv", stiffness = "k.npy" }')
    return om.Study(
        problem=om.load_problem(tmp_path / "home/p.toml"),
        variables={"a": {"min": 0, "max": 3}, "b": {"min": 0, "max": 3}},
        modifications=[{"kind": "mass", "at": i, "mass": f"${n}"} for i, n in enumerate("ab", 1)],
        goals=[Period(seconds=0.13)],
        solver=Darts(),
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of a real scheduler with two workers, all on loopback."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    loopback += ["--scheduler-file", "scheduler.json"]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", "."]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *loopback], cwd=folder, stderr=subprocess.DEVNULL
        )
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        _until((folder / "scheduler.json").exists)
        file = str(folder / "scheduler.json")
        with distributed.Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@posix_only
def test_two_workers_equal_one_even_when_one_dies(with_files, write):
    trigger = write("trigger", "")
    solvers = ["auto", Mishap(fate="die", trigger=str(trigger))]
    spread = compare(with_files, solvers, 3, jobs=2)
    assert not trigger.exists()
    assert content(spread) == content(compare(with_files, solvers, 3))
    assert {run.status for run in spread.runs} == {"met"}


@posix_only
def test_a_run_that_kills_every_worker_fails_alone(study, monkeypatch):
    monkeypatch.setattr("optimod.parallel.local.Processes.lives", 1)
    runs = compare(study, [Mishap(fate="die")], 3, jobs=2).runs
    assert [run.status == "failed" for run in runs] == [False, True, False]
    assert "died" in runs[1].message


def test_the_pieces_of_one_search_go_to_workers_and_keep_the_budget(study, tmp_path):
    log = tmp_path / "log"
    solver = Darts(log=str(log), max_evaluations=1000)
    spread = om.run(study, solver=solver, jobs=2)
    assert len(set(log.read_text().split())) == 2
    assert spread.solver.evaluations == 1000
    assert content(spread) == content(om.run(study, solver=solver))


def test_the_cluster_equals_one_worker_without_the_files(with_files, cluster, tmp_path):
    expected = compare(with_files, ["auto", Darts()], 2)
    assert content(om.run(with_files, scheduler=cluster)) == content(om.run(with_files))

    def take_files_away(done, _):
        if not done:
            shutil.rmtree(tmp_path / "home")

    found = compare(with_files, ["auto", Darts()], 2, scheduler=cluster, progress=take_files_away)
    assert content(found) == content(expected)


def test_a_sweep_on_the_cluster_names_its_input_files(write, cluster):
    study = om.load_study(write_study(write, more="sweep.k = [7e4, 9e4]"))
    expected = content(sweep(study))
    found = sweep(study, scheduler=cluster, progress=lambda *_: study.file.unlink(missing_ok=True))
    assert content(found) == expected
    assert set(found.cases[0].result.provenance.inputs) == {"study.toml", "oscillator.toml"}


@posix_only
def test_losing_a_cluster_worker_loses_no_run(study, cluster, write):
    trigger = write("trigger", "")
    solvers = [Mishap(fate="die", trigger=str(trigger))]
    found = compare(study, solvers, 6, scheduler=cluster)
    assert not trigger.exists()
    assert content(found) == content(compare(study, solvers, 6))


@pytest.mark.parametrize("address", ["", "tcp://", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(study, address):
    pytest.importorskip("distributed")
    with pytest.raises(om.InputError, match="is no address"):
        om.run(study, scheduler=address)


def test_a_scheduler_that_is_not_there_is_reported(study, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("optimod.parallel.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(om.InputError, match="cannot reach a dask scheduler"):
            om.run(study, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_model_is_built_once_for_all_solvers_and_seeds(study, monkeypatch):
    built, build = [], runner.compile_search
    monkeypatch.setattr(runner, "compile_search", lambda study: built.append(1) or build(study))
    runs = compare(study, ["auto", Darts()], 3, max_evaluations=5000).runs
    assert len(built) == 1
    alone = om.run(study, solver=Darts(max_evaluations=5000), seed=2)
    assert (runs[-1].design, runs[-1].evaluations) == (alone.design, alone.solver.evaluations)


def test_a_class_that_cannot_travel_is_reported(study):
    lock = threading.Lock()

    class Locked(Darts):
        def solve(self, task):
            lock.acquire()

    with pytest.raises(om.OptimodError, match="cannot be sent to workers"):
        compare(study, [Locked()], 2, jobs=2)


@pytest.mark.parametrize("jobs", [0, -2, 1.5])
def test_a_senseless_number_of_jobs_is_refused(jobs):
    with pytest.raises(om.InputError, match="jobs"):
        Pool([], jobs)


@pytest.mark.slow
def test_ctrl_c_keeps_a_piece_that_ended_out_of_turn(study, monkeypatch):
    def last_only(pool, jobs):
        yield len(jobs) - 1, jobs[-1](pool.runner)
        raise KeyboardInterrupt

    monkeypatch.setattr(Pool, "answers", last_only)
    record = om.run(study, solver=Darts(), jobs=2).solver
    assert (record.interrupted, record.evaluations) == (True, 300)
