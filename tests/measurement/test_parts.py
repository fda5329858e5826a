import numpy as np
import pytest

import optimod
from optimod.common.errors import InputError
from optimod.formats.frf.files import write_frfs
from tests.support import simulated
from tests.support.marks import slow
from tests.support.simulated import measured_problem, modal_frfs

LINES = np.arange(5, 300, 0.5)
HERTZ, SHAPES = [40.0, 110.0, 230.0], np.array([[0.5, 0.9, 0.6], [1.0, -0.4, -0.8]])
FRFS = modal_frfs(LINES, HERTZ, 0.004, SHAPES)


def with_masses(problem, *places, goals=()):
    added = [{"kind": "mass", "at": place, "mass": 0.3} for place in places]
    return optimod.predict(optimod.Study(problem=problem, modifications=added, goals=goals))


def after(result):
    return [mode.frequency_hz for mode in result.modes.after]


def exact_with_masses(rows):
    mass = np.eye(3) + 0.3 * SHAPES[rows].T @ SHAPES[rows]
    return np.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(mass, np.diag(HERTZ) ** 2))))


@pytest.mark.parametrize("seed", [0, *slow([1])])
@pytest.mark.parametrize(("goals", "limit"), [(simulated.TWO_POLES, 0.003), (simulated.ZERO, 0.01)])
def test_designs_from_noisy_accelerances_hold_on_the_true_model(tmp_path, goals, limit, seed):
    result, error = simulated.design_trial(tmp_path / "rig.ufb", goals, seed)
    assert result.met
    assert error < limit


def test_reciprocity_and_the_fit_fill_gaps_aloud(tmp_path):
    result = with_masses(measured_problem(tmp_path / "a.uff", FRFS[:2]), "1", "2")
    assert after(result) == pytest.approx(exact_with_masses([0, 1]), rel=1e-4)
    told = " ".join(result.warnings)
    assert "1:x / 2:x; filled in by reciprocity" in told
    assert "2:x / 2:x; filled in from the modal fit" in told


@pytest.mark.parametrize(
    ("kept", "places", "needed"),
    [([0, 3], ["1", "2"], "1:x / 2:x"), ([1], ["2"], "2:x / 2:x")],
)
def test_missing_frfs_are_named(tmp_path, kept, places, needed):
    problem = measured_problem(tmp_path / "a.uff", [FRFS[k] for k in kept])
    with pytest.raises(InputError, match=rf"Measure \(response / excitation\): {needed}\."):
        with_masses(problem, *places)


def test_a_target_outside_the_band_is_refused(tmp_path):
    problem = measured_problem(tmp_path / "a.uff", FRFS, band=["60 Hz", 280])
    assert after(with_masses(problem)) == pytest.approx(HERTZ[1:], rel=1e-4)
    with pytest.raises(InputError, match="outside the band"):
        with_masses(problem, "1", goals=[{"kind": "pole", "frequency": 30}])


def test_tables_are_named_by_the_part(tmp_path):
    for name, frf in zip("ab", FRFS, strict=False):
        np.savetxt(
            tmp_path / name,
            np.column_stack([LINES, -frf.values.real, -frf.values.imag]) * [1, 1e3, 1e3],
        )
    frfs = [
        {"file": tmp_path / "a", "response": "hub:-y", "excitation": "hub:y"},
        {"file": tmp_path / "b", "response": "tip:-y", "excitation": "hub:y"},
    ]
    part = {"kind": "measured", "frfs": frfs, "unit": "mm/s^2/N", "columns": "real_imaginary"}
    result = with_masses(optimod.Problem(parts={"p": part}), "hub")
    assert after(result) == pytest.approx(exact_with_masses([0]), rel=1e-4)


def test_a_changed_file_is_fitted_again(tmp_path):
    problem = measured_problem(tmp_path / "a.uff", FRFS)
    assert optimod.modes(problem)[0].frequency_hz == pytest.approx(40, rel=1e-4)
    write_frfs(tmp_path / "a.uff", modal_frfs(LINES, [45], 0.004, [[1]]))
    assert optimod.modes(problem)[0].frequency_hz == pytest.approx(45, rel=1e-4)


def test_a_free_measured_shaft_with_rotations_couples_to_a_model(tmp_path):
    from problems.data.simulate_t_block import SHAFT, accelerances, noisy

    shaft = {"kind": "shaft", "material": "steel", "element_length": 0.06}
    parts = {
        name: {**shaft, "sections": [{"length": length, "diameter": 0.02}]}
        for name, length in (("a", 0.6), ("b", 0.35))
    }
    joint = [
        {"kind": "spring", "between": [f"a.end:{d}", f"b.start:{d}"], "stiffness": k}
        for d, k in (("x", 1e8), ("ry", 1e5))
    ]
    alone = optimod.Problem(materials=SHAFT.materials, parts={"a": parts["a"]})
    dofs = ["end:x", "end:ry"]
    frfs = accelerances(alone, dofs, dofs, np.arange(20.0, 900), (0, 2e-6))
    write_frfs(tmp_path / "a.ufb", noisy(frfs, 0.01, np.random.default_rng(0)))
    measured = {"a": {"kind": "measured", "file": tmp_path / "a.ufb"}}
    truth, found = (
        optimod.Problem(materials=SHAFT.materials, parts=parts | own, elements=joint)
        for own in ({}, measured)
    )
    # The model's own bending in y stays as it was, at 256 and 704 Hz.
    expected = [
        m.frequency_hz for m in optimod.modes(truth, up_to=600) if abs(m.frequency_hz - 252) > 6
    ]
    assert [f for f in after(with_masses(found)) if f < 600] == pytest.approx(expected, rel=3e-3)


def test_a_modal_part_written_by_hand():
    modes = [
        {"frequency": hertz, "shape": {"1:x": one, "2:-x": -other}}
        for hertz, (one, other) in zip(HERTZ, SHAPES.T.tolist(), strict=True)
    ]
    problem = optimod.Problem(parts={"p": {"kind": "modal", "modes": modes}})
    assert after(with_masses(problem, "1", "2")) == pytest.approx(exact_with_masses([0, 1]))


def test_residual_terms_act_as_a_spring_and_a_free_mass():
    part = {
        "kind": "modal",
        "upper_residual": [["a", "a", 1e-5]],
        "lower_residual": [["a", "a", 0.5]],
    }
    hertz = np.sqrt(1e5 * (1 / 2 + 1 / 0.3)) / (2 * np.pi)
    assert after(with_masses(optimod.Problem(parts={"p": part}), "a")) == pytest.approx([hertz])
