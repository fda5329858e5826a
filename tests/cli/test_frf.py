import json
from pathlib import Path

import numpy as np
import pytest

import optimod
from optimod.analysis.response.frf import frf
from optimod.formats.tables import read_table


@pytest.fixture
def train(root):
    return root / "problems/coupled_train.toml"


def test_the_thesis_receptances_of_the_rig(cli, root):
    asked = ("--response", "long.gear:y", "--excitation", "p8:y", "--at", 30, "--at", "60 Hz")
    done = cli("frf", root / "problems/geared_rig.toml", *asked, "--json")
    (curve,) = json.loads(done.out)["frfs"]
    assert (done.code, curve["unit"]) == (0, "m/N")
    assert np.abs(curve["real"]) == pytest.approx([1.263e-7, 2.349e-7], rel=0.003)
    assert Path("results/geared_rig/frf.png").stat().st_size > 10_000


@pytest.mark.filterwarnings("ignore::optimod.OptimodWarning")
@pytest.mark.parametrize(("name", "point"), [("h.uff", "end"), ("h.csv", "left.end")])
def test_an_export_reads_back_as_a_measured_part(cli, train, name, point):
    asked = ("--response", "left.end:x", "--from", 10, "--to", 100, "--steps", 181)
    done = cli("frf", train, *asked, "--quantity", "accelerance", "--out", name)
    assert done.code == 0 and "peak" in done.out
    saved = optimod.Problem(parts={"test": {"kind": "measured", "file": name}})
    exact = frf(optimod.load_problem(train), "left.end:x", None, [40, 60]).values
    assert frf(saved, f"test.{point}:x", None, [40, 60]).values == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--response", "disk3:x"], '--response: no point "disk3"'),
        (["--response", "disk1", "--to", "5 kg"], "--to: "),
        (["--response", "disk1", "--from", 90, "--to", 10], "--to: must be above"),
        (["--response", "disk1", "--speed", 3000], "--speed: "),
        (["--response", "disk1", "--set", "kx=1"], '--set: no parameter "kx"'),
        (["--response", "disk1", "--out", "h.xlsx"], "--out: name a folder"),
        (["--response", "disk1", "--method", "best"], "--method: "),
    ],
)
def test_bad_requests_name_the_flag(cli, train, arguments, message):
    done = cli("frf", train, *arguments)
    assert done.code == 2 and message in done.err


def test_synthesis_beside_the_full_model(cli, train):
    found = json.loads(cli("synthesis", train, "--modes", 40, "--up-to", 100, "--json").out)
    assert sum(found["kept"].values()) == 40 and len(found["modes"]) == 5
    for mode, full in zip(found["modes"], found["full"], strict=True):
        assert mode["frequency_hz"] == pytest.approx(full["frequency_hz"], rel=1e-4)


def test_a_run_up_peaks_at_the_critical_speed_and_is_saved(cli, train):
    speeds = ("--from", "2000 rpm", "--to", "3500 rpm", "--steps", 151)
    asked = ("runup", train, *speeds, "--response", "disk1,left.end:ry", "--out", "here")
    found = json.loads(cli(*asked, "--unbalance", "disk1, 0.00189 kg*m", "--json").out)
    peak = found["speeds_rpm"][np.argmax(found["excitations"][0]["orbits"]["disk1"]["major"])]
    modes = optimod.modes(optimod.load_problem(train), f"{peak} rpm")
    assert min(abs(60 * mode.frequency_hz - peak) for mode in modes) < 10
    assert list(read_table(Path("here/runup_1.csv")).headers)[:2] == ["speed [rpm]", "disk1:x"]
    assert Path("here/runup_1_orbits.png").exists() and Path("here/runup_1_dofs.png").exists()
    assert "nothing excites" in cli(*asked).err
    assert "is not a point, an amount" in cli(*asked, "--unbalance", "disk1, 1,5 g*mm").err
