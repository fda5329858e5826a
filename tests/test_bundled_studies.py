from pathlib import Path

import pytest

import optimod as om

# Other tests run these, beside an independent calculation or in a tutorial.
CHECKED_APART = (
    "absorber_",
    "boring_",
    "cantilever_",
    "coupling_cat",
    "fan_",
    "footbridge_",
    "pump_",
    "skid_",
    "truss_",
    "isolators_random",
)
EVERY = sorted((Path(__file__).parents[1] / "studies").glob("*.toml"))
# Quicker tests cover these studies, or their goals.
SLOW = {
    *("blower_stability_trade", "coupling_models", "five_masses_robust", "joint_measured"),
    *("rig_continuous_masses", "rig_discrete_masses", "rig_sweep", "rig_update", "shaft_update"),
    *("rig_absorber_node", "rig_rounded_masses", "rig_shape_240", "torsion_true"),
}
STUDIES = [
    pytest.param(path, marks=[pytest.mark.slow] * (path.stem in SLOW))
    for path in EVERY
    if not path.name.startswith(CHECKED_APART)
]


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_bundled_study_ends_as_its_title_says(cli, path):
    title = om.load_study(path).title
    finished = cli("run", path)
    assert finished.code == (3 if "fails" in title else 0), finished.out + finished.err
    assert title in finished.out
