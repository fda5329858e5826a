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
# One of each sort; `pytest -m slow` runs the rest.
QUICK = {
    *("rig_two_poles", "rig_zero", "rig_keep_out", "five_masses_absorber", "joint_tube"),
    *("blower_critical_speed", "five_couplings", "pipe_support", "torsion_measured"),
}
STUDIES = [
    pytest.param(path, marks=[pytest.mark.slow] * (path.stem not in QUICK))
    for path in EVERY
    if not path.name.startswith(CHECKED_APART)
]


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_bundled_study_ends_as_its_title_says(cli, path):
    title = om.load_study(path).title
    finished = cli("run", path)
    assert finished.code == (3 if "fails" in title else 0), finished.out + finished.err
    assert title in finished.out
