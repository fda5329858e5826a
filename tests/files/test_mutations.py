"""A spoiled file gives a result or a clear error: never another exception, never a hang."""

import collections
from contextlib import suppress

import numpy as np
import pytest

import optimod
from optimod.common.errors import collected_warnings
from tests.support import mutations
from tests.support.samples import samples


@pytest.mark.parametrize(
    "name",
    [
        "five_masses_absorber",
        "five_masses_feedback",
        "five_masses_robust",
        "joint_torsion",
        "rig_nut_stock",
        "blower_critical_speed",
    ],
)
def test_a_study_with_one_odd_value(root, tmp_path, name):
    keys = mutations.study_keys(root / "studies" / f"{name}.toml")
    paths = list({sort: path for path, sort in mutations.places(keys)}.values())
    paths = [path for path in paths if path[-1] not in ("solver", "max_evaluations")]
    rng, endings = np.random.default_rng(len(name)), collections.Counter()
    for _ in range(40):
        path = paths[rng.integers(len(paths))]
        value = mutations.ODD_VALUES[rng.integers(len(mutations.ODD_VALUES))]
        print(path, value)
        with mutations.within(30):
            spoiled = mutations.mutated(keys, path, value)
            endings[mutations.attempt(spoiled, tmp_path / "s.toml", endings["result"] < 3)] += 1
    assert endings["refused"] > 20


def test_every_sort_of_file_with_stray_bytes(root, tmp_path):
    for path, read in samples(root, tmp_path).items():
        content, survived = path.read_bytes(), 0
        with collected_warnings():
            read(path)
            for seed in range(40):
                print(path.name, seed)
                path.write_bytes(mutations.spoiled(content, np.random.default_rng(seed)))
                with mutations.within(10), suppress(optimod.InputError):
                    read(path)
                    survived += 1
        assert survived < 40, path.name


@pytest.mark.slow
def test_equations_that_round_off_makes_singular(root, tmp_path):
    keys = mutations.study_keys(root / "studies" / "joint_tube.toml")
    elements = keys["problem"]["elements"]
    for i in (i for i, element in enumerate(elements) if element["kind"] == "bearing"):
        spoiled = mutations.mutated(keys, ("problem", "elements", i, "cxy"), 1e14)
        assert mutations.attempt(spoiled, tmp_path / "s.toml") in ("result", "refused")
