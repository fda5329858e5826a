import json
import os
import signal
import subprocess
import sys
import time

import pytest

import optimod as om
from optimod.campaigns.compare import compare
from optimod.solvers.solver import SOLVERS
from tests.support.campaigns import Darts, Mishap, content, untimed, write_study

# The command line, with a solver that takes its time until the file "hurry" exists.
SLOW_COMMAND = """
import os, signal, time
import optimod as om
from optimod.cli.main import main

@om.register
class Slow(om.Solver):
    kind = "slow"

    def solve(self, task):
        task.evaluate(task.space.sample(task.rng, 2000))
        while task.seed > 2 and not os.path.exists("hurry"):
            time.sleep(0.05)

# A test run that was started in the background hands down an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("optimod.report.comparison.comparison_plots", lambda _: {})


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("ending", "code"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_comparison_ended_half_way_resumes_to_an_unbroken_one(
    write, tmp_path, cli, monkeypatch, no_plots, ending, code
):
    arguments = ["compare", write_study(write), "--solvers", "slow", "--seeds", "6", "--json"]
    process = subprocess.Popen(
        [sys.executable, "-c", SLOW_COMMAND, *arguments, "--out", "broken", "--jobs", "2"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        end = time.monotonic() + 120
        while len(saved := list(tmp_path.glob("broken/checkpoint/done-*.json"))) < 3:
            assert process.poll() is None and time.monotonic() < end
            time.sleep(0.05)
        # A terminal's Ctrl-C reaches the workers too; a kill leaves them to end by themselves.
        (os.killpg if ending == "SIGINT" else os.kill)(process.pid, getattr(signal, ending))
        said = process.communicate(timeout=60)[1]  # returns once every worker has gone
    finally:
        write("hurry", "")
    assert process.returncode == code and "Traceback" not in said
    assert ending == "SIGKILL" or "--resume" in said

    monkeypatch.setattr(SOLVERS, "_classes", dict(SOLVERS._classes))
    exec(SLOW_COMMAND.removesuffix("main()\n"), {"__name__": __name__})
    times = [path.stat().st_mtime_ns for path in saved]
    resumed = cli(*arguments, "--out", "broken", "--resume")
    assert "3 of 6 runs are done already" in resumed.err
    assert times == [path.stat().st_mtime_ns for path in saved]
    assert untimed(json.loads(resumed.out)) == untimed(json.loads(cli(*arguments).out))


def test_an_interrupted_run_is_not_taken_for_a_finished_one(write, tmp_path, no_plots):
    study = om.load_study(write_study(write))
    solvers = [Mishap(fate="interrupt", trigger=str(write("trigger", "")))]
    with pytest.raises(KeyboardInterrupt):
        compare(study, solvers, 3, out=tmp_path)
    assert len(list(tmp_path.glob("checkpoint/done-*"))) == 1
    resumed = compare(study, solvers, 3, out=tmp_path, resume=True)
    assert content(resumed) == content(compare(study, solvers, 3))


def test_resuming_redoes_what_is_damaged_and_takes_more_seeds(write, tmp_path, no_plots):
    study, log = om.load_study(write_study(write)), tmp_path / "log"
    solvers = [Darts(pieces=1, log=str(log))]
    compare(study, solvers, 3, out=tmp_path)
    entry = next(tmp_path.glob("checkpoint/done-*"))
    entry.write_text(entry.read_text()[:50])
    with pytest.warns(om.OptimodWarning) as told:
        resumed = compare(study, solvers, 5, out=tmp_path, resume=True)
    assert "damaged" in str(told[0].message)
    assert len(log.read_text().split()) == 3 + 1 + 2
    assert content(resumed) == content(compare(study, solvers, 5))


@pytest.mark.parametrize("command", [["run"], ["compare", "--solvers", "auto", "--seeds", 1]])
def test_resuming_refuses_a_changed_study_but_not_a_comment(
    cli, write, tmp_path, no_plots, command
):
    arguments = [*command, write_study(write), "--out", "out", "--json"]
    first = json.loads(cli(*arguments).out)
    write_study(write, more="# a remark")
    assert json.loads(cli(*arguments, "--resume").out) == first
    files = {path: path.read_bytes() for path in tmp_path.glob("out/**/*.*")}
    problem = tmp_path / "oscillator.toml"
    problem.write_text(problem.read_text().replace("2 kg", "2.1 kg"))
    refused = cli(*arguments, "--resume")
    assert refused.code == 2 and "has changed" in refused.err
    assert files == {path: path.read_bytes() for path in tmp_path.glob("out/**/*.*")}


def test_ctrl_c_reports_the_best_design_and_resuming_skips_finished_pieces(
    cli, write, tmp_path, monkeypatch
):
    monkeypatch.setattr(SOLVERS, "_classes", SOLVERS._classes | {Darts.kind: Darts})
    monkeypatch.setattr("optimod.parallel.run._WORTH_SAVING", -1)
    arguments = ["run", write_study(write), "--solver", Darts.kind, "--json"]
    unbroken = json.loads(cli(*arguments, "--out", "unbroken").out)
    throws, throw = [], Darts._throw

    def impatient(self, task, count):
        throws.append(1)
        throw(self, task, count)
        if len(throws) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(Darts, "_throw", impatient)
    stopped = json.loads(cli(*arguments).out)
    assert stopped["solver"]["interrupted"] and stopped["solver"]["evaluations"] == 900
    assert stopped["goals"][0]["achieved"] == pytest.approx(25, rel=0.01)
    assert untimed(json.loads(cli(*arguments, "--resume").out)) == untimed(unbroken)
    assert len(throws) == 3 + 4
    assert not list(tmp_path.glob("results/study/*/"))  # no checkpoint is left, nor a copy


def test_another_studys_result_is_kept_aside(cli, write, tmp_path):
    first, second = write_study(write), write_study(write, "other.toml", target="22 Hz")
    cli("run", first, "--out", "out")
    assert "earlier" not in cli("run", first, "--out", "out").err
    before = (tmp_path / "out/result.json").read_bytes()
    assert "held a different result" in cli("run", second, "--out", "out").err
    assert (tmp_path / "out/earlier/1/result.json").read_bytes() == before
    assert om.load_result(tmp_path / "out").goals[0].target == 22


def test_unfinished_work_survives_a_forgotten_resume(write, tmp_path, no_plots):
    study, out = om.load_study(write_study(write)), tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        compare(study, [Mishap(fate="interrupt")], 3, out=out)
    with pytest.warns(om.OptimodWarning, match="unfinished work"):
        compare(study, "auto", 1, out=out)
    assert len(list(out.glob("earlier/1/checkpoint/done-*"))) == 1
