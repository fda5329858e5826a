import pytest

import optimod
from optimod.analysis.response.frf import frf
from optimod.structure.assembly import assemble
from tests.support.trains import hertz, problem, relative_gap, shaft


def test_reduced_shafts_stand_for_the_geared_pair_at_any_speed(root):
    full, reduced = (
        optimod.load_problem(root / f"problems/geared_pair{end}.toml") for end in ("", "_reduced")
    )
    assert assemble(reduced).size < assemble(full).size / 3
    for speed in ("0 rpm", "20000 rpm"):
        found, exact = (optimod.modes(each, speed)[:10] for each in (reduced, full))
        assert hertz(found) == pytest.approx(hertz(exact), rel=1e-5)
        assert [(m.family, m.whirl) for m in found] == [(m.family, m.whirl) for m in exact]
    asked = (["pinion.gear", "wheel.end:y"], None, [200, 1500])
    assert (
        relative_gap(frf(reduced, *asked, method="coupled").values, frf(full, *asked).values) < 1e-3
    )


def test_a_free_part_keeps_its_rigid_modes_and_its_statics():
    free = shaft(elements=30)
    joint = {"kind": "coupling", "model": "rigid", "between": ["a.end", "b.start"]}
    found, exact = (
        hertz(optimod.modes(problem({"a": part, "b": part}, joint)))[:4]
        for part in ({"kind": "reduced", "part": free, "modes": 10}, free)
    )
    assert found == pytest.approx(exact, rel=1e-4)


def test_a_variable_inside_a_reduced_part_is_verified_unreduced():
    def study(part):
        goal = {"kind": "pole", "mode": 1, "frequency": 500}
        variables = {"d": {"min": 0.01, "max": 0.03}}
        return optimod.Study(problem=problem({"a": part}), variables=variables, goals=[goal])

    part = shaft(diameter="$d")
    reduced = study({"kind": "reduced", "part": part, "modes": 10})
    found, exact = (optimod.predict(each, {"d": 0.018}) for each in (reduced, study(part)))
    assert found.goals[0].achieved == pytest.approx(exact.goals[0].achieved, rel=1e-10)
    assert len(found.modes.after) == len(exact.modes.after)


def test_errors_name_the_key_inside():
    bearing = {"kind": "bearing", "at": "middle", "kxx": 1e6}
    part = {"kind": "reduced", "part": shaft(), "modes": 8, "elements": [bearing]}
    with pytest.raises(optimod.InputError, match=r'parts.a.elements\[0\].at: no point "middle"'):
        optimod.modes(problem({"a": part}))
    with pytest.raises(optimod.InputError, match=r"parts.a.modes: .* at least 6"):
        optimod.modes(problem({"a": part | {"elements": [], "modes": 4}}))
