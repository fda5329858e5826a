"""The classical optima of an absorber of 5 % on an undamped oscillator with m = k = 1."""

import numpy as np
import pytest

import optimod as om


@pytest.mark.parametrize(
    ("name", "tuning", "damping", "figure"),
    [
        ("peak", 0.952372, 0.133938, 6.407921),
        ("white_force", 0.964212, 0.109772, 4.445436),
        ("white_base", 0.940401, 0.109806, 4.781537),
        ("real_part", 1.036693, 0.133938, -2.703960),
    ],
)
def test_an_optimum_from_its_study_file(root, name, tuning, damping, figure):
    result = om.run(om.load_study(root / f"studies/absorber_{name}.toml"))
    assert result.met
    assert 2 * np.pi * result.design["tuning"] == pytest.approx(tuning, rel=5e-4)
    assert result.design["damping"] == pytest.approx(damping, rel=1e-2)
    assert result.goals[0].achieved ** (2 if "white" in name else 1) == pytest.approx(
        figure, rel=5e-4
    )
