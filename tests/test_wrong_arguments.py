"""No public function answers a wrong argument with a raw Python error."""

import inspect
from contextlib import suppress

import numpy as np
import pytest

import optimod as om
from tests.support.simulated import ROOT, modal_frfs

pytestmark = pytest.mark.filterwarnings("ignore::optimod.OptimodWarning")

WRONG = [None, "nonsense", 1.5, -1, True, [], [1.5, "a"], {"kind": "pso"}, object(), np.eye(2)]
FUNCTIONS = [name for name in om.__all__ if inspect.isfunction(getattr(om, name))]


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    """A call that works for each function. Arguments that are not listed keep their defaults."""
    folder = tmp_path_factory.mktemp("arguments")
    rotor = om.load_problem(ROOT / "problems/jeffcott.toml")
    study = om.Study(
        problem=rotor,
        variables={"m": {"values": [0, 1]}},
        modifications=[{"kind": "mass", "at": "disk", "mass": "$m"}],
        goals=[{"kind": "frequency", "sense": "maximize"}],
    )
    result = om.run(study)
    (folder / "result.json").write_text(result.to_json())
    frfs = modal_frfs(np.arange(10.0, 60), [30], 0.02, [[1]])
    om.write_frfs(folder / "a.uff", frfs)
    lines = om.Measured(file=folder / "a.uff").frf_set()
    block = om.Measured(file=ROOT / "problems/data/t_block_frfs.ufb", band=[100, 140]).frf_set()
    unbalance = {"at": "disk", "amount": 1e-4}
    return {
        "Synthesis": {"problem": rotor, "modes": 2},
        "advise": {"study": study},
        "amplitude_correlation": {"repeats": np.ones((2, 5))},
        "campbell": {"problem": rotor, "start": 0, "stop": "3000 rpm", "steps": 3},
        "compare": {"studies": study, "solvers": "enumerate", "seeds": 1},
        "correlate": {"first": rotor},
        "decouple": {"measured": block, "block": om.load_problem(ROOT / "problems/t_block.toml")},
        "denoise": {"frfs": lines},
        "frf": {"problem": rotor, "responses": "disk:x", "frequencies": [10, 20]},
        "identify": {"frfs": lines},
        "load_problem": {"path": ROOT / "problems/jeffcott.toml"},
        "load_result": {"path": folder / "result.json"},
        "load_study": {"path": ROOT / "studies/five_masses_node.toml"},
        "mode_shapes": {"problem": rotor},
        "modes": {"problem": rotor},
        "predict": {"study": study, "design": {"m": 1}},
        "run": {"study": study},
        "run_up": {
            "problem": rotor,
            "response": "disk",
            "speeds": ["900 rpm"],
            "unbalance": unbalance,
        },
        "save_problem": {"problem": rotor, "path": folder / "saved.toml"},
        "sweep": {"study": study.changed("sweep", [{"seed": [1, 2]}])},
        "updated_problem": {"study": study, "result": result},
        "write_frfs": {"path": folder / "b.uff", "frfs": frfs},
    }


@pytest.mark.parametrize("name", sorted({"Synthesis", *FUNCTIONS} - {"register", "spread"}))
def test_every_argument_of(name, right, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, raw = getattr(om, name), []
    function(**right[name])
    for key in inspect.signature(function).parameters:
        # Text for a scheduler would be an address to connect to.
        for wrong in (w for w in WRONG if key != "scheduler" or not isinstance(w, str)):
            try:
                with suppress(om.OptimodError):
                    function(**right[name] | {key: wrong})
            except Exception as error:
                raw.append(f"{key}={wrong!r:.30}: {error!r:.100}")
    assert not raw, "\n".join(raw)


@pytest.mark.parametrize("wrong", WRONG)
def test_the_functions_for_extending(wrong):
    with pytest.raises(om.OptimodError):
        om.register(wrong)
    with pytest.raises(om.InputError, match="task: expected a Task"):
        om.spread(wrong, [])


def test_the_error_names_the_argument_and_what_it_takes(right):
    with pytest.raises(om.InputError, match="frfs: expected a FrfSet, not a Receptances"):
        om.identify(om.frf(**right["frf"]))
    with pytest.raises(om.InputError, match="seed: expected a whole number"):
        om.run(right["run"]["study"], seed=1.5)


def test_a_solver_may_be_a_table(right):
    assert om.run(right["run"]["study"], solver={"kind": "pso"}).solver.kind == "pso"


@pytest.mark.parametrize("criterion", ["nco-k", "nco_k"])
def test_a_criterion_has_both_spellings_everywhere(right, criterion):
    diagram = om.campbell(**right["campbell"], criterion=criterion)
    assert diagram.criterion == "nco-k"
    goal = {"kind": "correlation", "criterion": criterion, "sensors": ["disk:x"]}
    assert om.Study(problem=right["modes"]["problem"], goals=[goal]).goals[0].criterion == "nco_k"
