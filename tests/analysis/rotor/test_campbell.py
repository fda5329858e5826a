import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimod import load_problem, modes
from optimod.analysis.modal.mode_shapes import mode_shapes
from optimod.analysis.rotor.campbell import Campbell, campbell
from optimod.common.errors import InputError, OptimodWarning
from optimod.linalg.complex_modes import eigenpairs
from optimod.linalg.criteria import mac, nc2o, nco
from optimod.linalg.matrices import Matrices
from tests.support.rotors import RPM, jeffcott, rad, rigid_rotor, shaft_rotor

DISK = {"kind": "disk", "at": "middle", "mass": 9, "polar_inertia": 0.2, "diametral_inertia": 0.1}

may_be_unstable = pytest.mark.filterwarnings("ignore:The (rotor|structure) is unstable")


def hertz(diagram):
    return np.array([track.frequency_hz for track in diagram.tracks], float)


def test_jeffcott_poles_and_onset_from_cross_coupling():
    # With z = x + iy: m s² + c s + k − i·kxy = 0, which is neutral at kxy = c·ω.
    table = {"speeds": [0, rad(1000)], "kxy": [0, 4e4], "kyx": [0, -4e4]}
    with pytest.warns(OptimodWarning, match="unstable"):
        diagram = campbell(jeffcott(cxx=80, **table), 0, rad(1000), 6)
    (onset,) = diagram.instability_onsets
    assert (onset.speed_rpm / RPM, onset.whirl) == (pytest.approx(400, rel=1e-6), "forward")
    assert onset.frequency_hz == pytest.approx(200 / (2 * np.pi))
    for track in diagram.tracks:
        sense = 1 if track.whirl[-1] == "forward" else -1
        for i, speed in enumerate(np.linspace(0, 1000, 6)):
            pole = max(np.roots([10, 80, 4e5 - sense * 40j * speed]), key=np.imag)
            assert track.frequency_hz[i] == pytest.approx(pole.imag / (2 * np.pi), rel=1e-10)
            expected = -2 * np.pi * pole.real / pole.imag
            assert track.log_decrement[i] == pytest.approx(expected, abs=1e-9)


@may_be_unstable
def test_jeffcott_onset_from_rotating_damping(root):
    diagram = campbell(load_problem(root / "problems/jeffcott.toml"), 0, "9000 rpm", 4)
    (onset,) = diagram.instability_onsets
    assert onset.speed_rpm / RPM == pytest.approx(200 * (1 + 80 / 40), rel=1e-6)


MASS, POLAR, DIAMETRAL, LENGTH = 8.0, 0.12, 0.07, 0.3
K11, K12, K22 = (
    2.1e11 * np.pi * 0.04**4 / 64 / LENGTH**3 * np.array([12, -6 * LENGTH, 4 * LENGTH**2])
)


def overhung(*others, **keys):
    """A rigid disk on a massless cantilever."""
    disk = {"mass": MASS, "polar_inertia": POLAR, "diametral_inertia": DIAMETRAL}
    clamp = {"kind": "bearing", "at": "start", "kxx": 1e17, "tilt_stiffness": 1e15}
    elements = [{"kind": "disk", "at": "end", **disk}, clamp, *others]
    keys |= {"material": {"density": 0}, "theory": "euler", "points": {}, "element_length": LENGTH}
    return shaft_rotor(elements, LENGTH, **keys)


def overhung_critical_speeds(order):
    """A negative order is backward whirl."""
    inertia = DIAMETRAL - POLAR / order
    squares = np.roots([MASS * inertia, -(MASS * K22 + inertia * K11), K11 * K22 - K12**2])
    return np.sort(np.sqrt(squares[squares > 0])) / abs(order)


def test_overhung_disk_whirls_as_its_quartic_says():
    diagram = campbell(overhung(), 0, rad(3000), 4, orders=[1, 2.5], family="bending")
    for i, speed in enumerate(np.linspace(0, 3000, 4)):
        quartic = np.polymul([-MASS, 0, K11], [-DIAMETRAL, POLAR * speed, K22])
        expected = np.sort(np.roots(np.polysub(quartic, [K12**2])))
        senses = [1 if track.whirl[-1] == "forward" else -1 for track in diagram.tracks]
        assert np.sort(2 * np.pi * hertz(diagram)[:, i] * senses) == pytest.approx(
            expected, rel=1e-6
        )
    for order in (1, 2.5):
        for whirl, sense in (("forward", 1), ("backward", -1)):
            found = [
                c.speed_rpm for c in diagram.critical_speeds if (c.order, c.whirl) == (order, whirl)
            ]
            expected = overhung_critical_speeds(sense * order)
            assert found == pytest.approx(expected[expected < 3000] * RPM, rel=1e-6)


@may_be_unstable
def test_overhung_disk_loses_stability_at_its_forward_critical_speed_by_internal_damping():
    diagram = campbell(overhung(internal_damping="0.02 ms"), 0, rad(1500), 5, family="bending")
    (onset,) = diagram.instability_onsets
    assert onset.whirl == "forward"
    assert onset.speed_rpm / RPM == pytest.approx(overhung_critical_speeds(1)[0], rel=1e-5)


@may_be_unstable
def test_overhung_disk_loses_stability_where_cross_coupling_cancels_damping():
    # At kxy = c·ω the seal exerts no force on a forward whirl, so the undamped quartic holds.
    seal = {"kind": "bearing", "at": "end", "cxx": 100, "speeds": [0, rad(3000)]}
    seal |= {"kxy": [0, 100 * 1500], "kyx": [0, -100 * 1500]}
    onset = campbell(overhung(seal), 0, rad(3000), 5, family="bending").instability_onsets[0]
    assert onset.speed_rpm / RPM == pytest.approx(overhung_critical_speeds(0.5)[0], rel=1e-5)


@may_be_unstable
def test_the_relaxation_of_a_damped_shaft_makes_no_tracks():
    supports = [{"kind": "bearing", "at": at, "kxx": 1e9} for at in ("start", "end")]
    problem = shaft_rotor(supports, internal_damping="0.2 ms")
    diagram = campbell(problem, 0, rad(2500), 5, 500, family="bending")
    assert np.isfinite(hertz(diagram)).tolist() == [[True] * 5] * 4
    assert len(modes(problem, rad(2500), 500)) == 4


@pytest.mark.slow
def test_coarse_steps_give_the_tracks_of_fine_ones(root):
    problem = load_problem(root / "problems/motor_rotor.toml")
    fine, *coarse = (
        hertz(campbell(problem, 0, "30000 rpm", 30000 // step + 1, 900, family="bending"))
        for step in (250, 2000, 5000)
    )
    # Not from rest, where the sign of the gap within a repeated pair is round-off.
    gaps = [(a - b)[1:] for a, b in combinations(fine, 2)]
    assert sum((gap[1:] * gap[:-1] < 0).sum() for gap in gaps) == 13
    for tracks, stride in zip(coarse, (8, 20), strict=True):
        np.testing.assert_allclose(tracks, fine[:, ::stride], rtol=1e-5)


@pytest.mark.parametrize("criterion", ["nc2o", "mac", "nco-k", "nco-m"])
def test_modes_keep_their_tracks_through_a_crossing(criterion):
    diagram = campbell(rigid_rotor(), 0, rad(2000), 3, criterion=criterion)
    half = 0.25 * np.linspace(0, 2000, 3)
    tilt = np.sqrt(1e5 + half**2)
    expected = [[200] * 3, [200] * 3, tilt - half, tilt + half]
    np.testing.assert_allclose(2 * np.pi * hertz(diagram), expected, rtol=1e-9)
    assert [track.whirl[2] for track in diagram.tracks[2:]] == ["backward", "forward"]
    assert {track.whirl[2] for track in diagram.tracks[:2]} == {"backward", "forward"}


def test_a_veering_inside_one_step_is_resolved():
    table = {"speeds": [0, rad(100)], "kxx": [2e5, 7e5], "kyy": 4e5, "kxy": 4e3, "kyx": 4e3}
    diagram = campbell(jeffcott(**table), 0, rad(100), 2)
    lower, upper = hertz(diagram)
    assert (lower < upper).all()
    assert np.min(abs(np.array(diagram.inserted_rpm) / RPM - 40)) < 2


def test_modes_enter_the_band_and_become_overdamped():
    entering = campbell(rigid_rotor(), 0, rad(2000), 5, up_to=25)
    assert np.isnan(hertz(entering)).tolist() == [[True, True, False, False, False]]
    damped = campbell(jeffcott(speeds=[0, rad(1000)], cxx=[0, 8000]), 0, rad(1000), 6)
    for track in damped.tracks:
        assert track.damping_ratio == pytest.approx((0, 0.4, 0.8, None, None, None))
    assert len(damped.tracks) == 2


def test_two_critical_speeds_inside_one_step_are_both_found():
    # ω² = k/m meets Ω² where 10Ω² = 5000Ω − 6e5: at 200 and 300 rad/s.
    table = {"speeds": [rad(180), rad(320)], "kxx": [3e5, 1e6], "kyy": 1e9}
    found = campbell(jeffcott(**table), rad(180), rad(320), 2, 100).critical_speeds
    assert [one.speed_rpm / RPM for one in found] == pytest.approx([200, 300])


@may_be_unstable
@settings(max_examples=6)
@given(st.floats(6, 8.5), st.floats(1, 3), st.floats(0, 2e4), st.sampled_from([None, 1e-5]))
def test_the_reduced_model_has_the_full_models_modes(power, unlike, damping, internal):
    stiffness = 10**power
    bearing = {"kind": "bearing", "speeds": [0, rad(2000)], "kxx": [stiffness, 3 * stiffness]}
    bearing |= {"kyy": unlike * stiffness, "kxy": [0, stiffness / 10], "cxx": damping}
    keys = {"element_length": 0.04} | ({"internal_damping": internal} if internal else {})
    problem = shaft_rotor([bearing | {"at": "start"}, bearing | {"at": "end"}, DISK], **keys)
    diagram = campbell(problem, 0, rad(2000), 4, 600)
    for column, rpm in zip(hertz(diagram).T, diagram.speeds_rpm, strict=True):
        expected = [mode.frequency_hz for mode in modes(problem, f"{rpm} rpm", 600)]
        assert np.sort(column[np.isfinite(column)]) == pytest.approx(expected, rel=2e-5)


def test_a_free_rotor_gains_its_nutation_and_no_other_rigid_mode():
    problem = shaft_rotor([DISK], element_length=0.04)
    diagram = campbell(problem, 0, rad(1000), 3, 400)
    (nutation,) = (track for track in diagram.tracks if track.frequency_hz[0] is None)
    assert nutation.whirl == (None, "forward", "forward")
    assert nutation.frequency_hz[2] == pytest.approx(modes(problem, rad(1000))[0].frequency_hz)
    assert not diagram.instability_onsets


def test_nc2o_is_the_identity_between_a_structure_and_itself():
    rng = np.random.default_rng(1)
    mass = np.diag(rng.uniform(1, 2, 5))
    matrices = Matrices(
        mass, rng.normal(size=(5, 5)), 100 * np.eye(5) + 9 * rng.normal(size=(5, 5))
    )
    found, _ = eigenpairs(matrices, 5.0)
    for pole, right, left in zip(found.poles, found.right.T, found.left.T, strict=True):
        dynamic = matrices.dynamic_stiffness(pole)
        assert abs(dynamic @ right).max() < 1e-10 * abs(right).max()
        assert abs(left @ dynamic).max() < 1e-10 * abs(left).max()
    scaled = found._replace(right=(2 - 3j) * found.right, left=0.1j * found.left)
    np.testing.assert_allclose(nc2o(found, scaled, mass, matrices.stiffness), np.eye(5), atol=1e-12)
    for other in (mac(found.right, scaled.right), nco(found.right, scaled.right, mass)):
        assert other.diagonal() == pytest.approx(1)
        assert (other - np.eye(5)).max() > 1e-3


@pytest.mark.parametrize("keys", [{}, {"kyy": 7e5, "kxy": 9e3, "kyx": -2e3}])
def test_left_and_right_vectors_add_up_to_the_receptance(keys):
    stiffness = [[4e5, keys.get("kxy", 0)], [keys.get("kyx", 0), keys.get("kyy", 4e5)]]
    s, dofs, total = 150j, ("rotor.disk:x", "rotor.disk:y"), 0
    for mode in mode_shapes(jeffcott(cxx=80, **keys), rad(100)):
        residue = np.array([[mode.right[a] * mode.left[b] for b in dofs] for a in dofs])
        total += residue / (s - mode.pole) + residue.conj() / (s - mode.pole.conjugate())
    expected = np.linalg.inv((10 * s * s + 80 * s) * np.eye(2) + stiffness)
    np.testing.assert_allclose(total, expected, atol=1e-13)


def test_leaving_a_table_warns_and_holds_its_end():
    problem = jeffcott(speeds=["1000 rpm", "2000 rpm"], kxx=[1e5, 9e5])
    for speed, expected in ((0, 100), ("3000 rpm", 300)):
        with pytest.warns(OptimodWarning, match=r"elements\[1\], 1000 to 2000 rpm"):
            assert 2 * np.pi * modes(problem, speed)[0].frequency_hz == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kxx": [1, 2]}, "kxx: a list needs `speeds`"),
        ({"kxx": [1, 2], "speeds": ["1 rpm"]}, "has 2 entries, but `speeds` has 1"),
        ({"kxx": [1, 2], "speeds": ["2 rpm", "1 rpm"]}, r"speeds\[1\]: each speed must be above"),
        ({"kxx": [1, 2], "speeds": [1000, 2000]}, "needs its unit"),
        ({"kxx": [1, "2 kg"], "speeds": [0, "1 rpm"]}, r"kxx\[1\].*is a mass"),
    ],
)
def test_bad_tables_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        jeffcott(**keys)


def test_the_command(cli, root, tmp_path):
    asked = ["campbell", root / "problems/jeffcott.toml", "--from", "0", "--to", "9000 rpm"]
    more = ["--steps", 4, "--operating", "2500 rpm", "4000 rpm"]
    done = cli(*asked, *more, "--json", "--plot", "campbell.png")
    content = json.loads(done.out)
    assert content["speeds_rpm"] == [0, 3000, 6000, 9000]
    assert "unstable" in done.err
    assert (tmp_path / "campbell.png").read_bytes().startswith(b"\x89PNG")
    frequency, decrement = Campbell(**content).plot().axes
    assert ("[Hz]" in frequency.get_ylabel(), decrement.get_xlabel()) == (True, "Speed [rpm]")
    assert "5729.58" in cli(*asked, *more).out
    for flags, message in (
        (["--steps", 1], "--steps"),
        (["--to", "9000"], "--to: a spin speed needs its unit"),
        (["--from", "9500 rpm"], "--to: must be above"),
        (["--order", "0"], "--order"),
        (["--criterion", "best"], "--criterion"),
    ):
        refused = cli(*asked, *flags)
        assert (refused.code, message in refused.err) == (2, True)
