"""The files here are written by the tests, in the layout that ROSS uses."""

import json

import numpy as np
import pytest

from optimod import Problem, modes, save_problem
from optimod.common.errors import InputError
from optimod.structure.assembly import assemble
from optimod.structure.beam import beam_matrices
from optimod.structure.material import Material
from optimod.structure.sections import cowper_coefficient
from optimod.structure.tapered_beam import TaperedBeam
from optimod.study.provenance import fingerprint
from tests.support.rotors import STEEL, rad, shaft_rotor

MATERIAL = {"name": "steel", "rho": 7850, "E": 2.1e11, "G_s": 2.1e11 / 2.6}


def shaft(count=10, tag="", **keys):
    element = {"L": 1 / count, "idl": 0, "odl": 0.04, "material": MATERIAL}
    return {f"ShaftElement_{tag}Shaft {n}": element | {"n": n} | keys for n in range(count)}


def supports(count=10, **keys):
    return {
        f"BearingElement_Bearing {n}": {"n": n, "kxx": [1e7], "cxx": [0]} | keys for n in (0, count)
    }


def as_toml(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{" + ", ".join(f'"{key}" = {as_toml(entry)}' for key, entry in value.items()) + "}"


@pytest.fixture
def rotor(write):
    names = iter(range(99))

    def load(content, form="json", **keys):
        text = json.dumps(content)
        if form == "toml":
            text = "\n".join(f'"{name}" = {as_toml(entry)}' for name, entry in content.items())
        file = write(f"rotor{next(names)}.{form}", "\ufeff" + text)
        return Problem(parts={"rotor": {"kind": "ross", "file": file, **keys}})

    return load


def poles(problem, speed=500, up_to=2000):
    return np.array([(m.frequency_hz, m.damping_ratio) for m in modes(problem, rad(speed), up_to)])


@pytest.mark.parametrize(
    ("form", "head", "axis"),
    [
        ("toml", {"parameters": {}}, "frequency"),
        (
            "json",
            {"_note": "", "ross_version": "2.3.0", "parameters": {"min_w": None}},
            "frequency",
        ),
        ("toml", {"ross_version": "3.0.0"}, "speed"),
    ],
)
def test_each_version_gives_the_same_rotor_as_a_problem_file(rotor, form, head, axis):
    table = {"kxx": [1e7, 2e7], "cxx": [500, 300], "kxy": [0, 1e5]}
    disk = {"DiskElement_Disk 0": {"n": 4, "m": "np.float64(9.0)", "Id": 0.1, "Ip": 0.2}}
    theirs = rotor(head | shaft() | disk | supports(**table, **{axis: [0, 1000]}), form)
    ours = shaft_rotor(
        [
            {
                "kind": "disk",
                "at": "middle",
                "mass": 9,
                "polar_inertia": 0.2,
                "diametral_inertia": 0.1,
            },
            *(
                {"kind": "bearing", "at": at, "speeds": [0, rad(1000)], **table}
                for at in ("start", "end")
            ),
        ]
    )
    np.testing.assert_allclose(poles(theirs), poles(ours), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "axis", "order"),
    [
        ("BearingFluidFlow", "omega", [0, 1, 2]),
        ("CylindricalBearing", "speed", [2, 1, 0]),
        ("BearingElement", "frequency", [1, 2, 0, 1]),
    ],
)
def test_a_table_may_have_any_name_for_its_speeds_and_any_order(rotor, kind, axis, order):
    table = {axis: [100, 300, 600], "kxx": [1e7, 1.5e7, 2e7], "cxx": [3e3, 2e3, 1e3]}
    listed = {f"{kind}_B": {"n": 4} | {key: [row[i] for i in order] for key, row in table.items()}}
    constant = {"BearingElement_B": {"n": 4, "kxx": 1.5e7, "cxx": 2e3}}
    found, expected = (poles(rotor(shaft() | supports() | b), 300) for b in (listed, constant))
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("ends", [(0.06, 0.04), (0.04, 0.06)])
def test_a_sleeve_may_run_out_to_an_edge(rotor, ends):
    sleeve = shaft()["ShaftElement_Shaft 3"] | {"idl": 0.04, "odl": ends[0], "odr": ends[1]}
    system = assemble(rotor(shaft() | {"ShaftElement_Sleeve": sleeve}))
    along = system.observe([f"{n}:x" for n in range(11)]).sum(axis=0)
    volume = np.pi * (0.9 * 0.04**2 / 4 + 0.1 * (0.06**2 + 0.06 * 0.04 + 0.04**2) / 12)
    assert along @ system.at().mass @ along == pytest.approx(7850 * volume)


def test_layers_add_up(rotor):
    plain = {"shear_effects": False}
    layered = shaft(odl=0.03, **plain) | shaft(tag="Sleeve ", idl=0.03, **plain)
    whole = rotor(shaft(**plain) | supports())
    np.testing.assert_allclose(poles(rotor(layered | supports())), poles(whole), rtol=1e-8)


def test_a_cone_has_the_mass_and_the_flexibility_of_a_cone(rotor):
    sizes = np.linspace(0.06, 0.03, 11)
    cone = shaft(shear_effects=False)
    for element, left, right in zip(cone.values(), sizes, sizes[1:], strict=False):
        element |= {"odl": left, "odr": right}
    system = assemble(rotor(cone))
    along = system.observe([f"{n}:x" for n in range(11)]).sum(axis=0)
    mass = 7850 * np.pi / 12 * (0.06**2 + 0.06 * 0.03 + 0.03**2)
    assert along @ system.at().mass @ along == pytest.approx(mass)
    tip = np.linalg.inv(system.at().stiffness.toarray()[6:, 6:])[-6, -6]
    assert tip == pytest.approx(64 / (3 * np.pi * 2.1e11 * 0.06**3 * 0.03), rel=1e-4)


def test_a_cone_without_taper_is_the_plain_element():
    steel = Material(**STEEL)
    cone = TaperedBeam(0.1, (0.05, 0.05), (0.02, 0.02), steel, cowper_coefficient(0.4, 0.3))
    for name, matrix in beam_matrices(0.1, 0.05, 0.02, steel).items():
        np.testing.assert_allclose(
            getattr(cone.matrices(), name), matrix, atol=1e-12 * matrix.max()
        )


def test_compression_lowers_the_first_frequency_as_euler_says(rotor):
    buckling = np.pi**2 * 2.1e11 * np.pi * 0.04**4 / 64
    keys = {"shear_effects": False, "rotary_inertia": False}
    free, loaded = (
        poles(rotor(shaft(axial_force=force, **keys) | supports(kxx=1e13)), 0)[0, 0]
        for force in (0, -0.75 * buckling)
    )
    assert loaded / free == pytest.approx(0.5, rel=1e-4)


def test_a_link_puts_a_bearing_in_series_with_its_housing(rotor):
    housed = shaft() | supports()
    housed["BearingElement_Bearing 0"] |= {"kxx": [3e7], "n_link": 11}
    housed["BearingElement_Housing"] = {"n": 11, "kxx": 1.5e7, "cxx": 0}
    housed["PointMass_Housing mass"] = {"n": 11, "mx": 1e-9, "my": 1e-9}
    np.testing.assert_allclose(poles(rotor(housed)), poles(rotor(shaft() | supports())), rtol=1e-6)


def test_a_coupling_is_two_hubs_and_springs(rotor):
    hubs = {"n": 0, "m_l": 1, "m_r": 1, "Ip_l": 0.1, "Ip_r": 0.4, "kr_z": 800}
    (mode,) = modes(rotor({"CouplingElement_C": hubs}))
    assert 2 * np.pi * mode.frequency_hz == pytest.approx(np.sqrt(800 * (1 / 0.1 + 1 / 0.4)))


def test_whirl_tables_are_refused_unless_taken_as_synchronous(rotor):
    grid = {"speed": [0, 1000], "frequency": [0, 500, 1000]}
    grid["kxx"] = [[1e7, 2e7, 3e7], [2e7, 3e7, 4e7]]
    content = {"ross_version": "3.0.0"} | shaft() | supports(**grid)
    with pytest.raises(InputError, match=r"BearingElement_Bearing 0: .* whirl frequency"):
        poles(rotor(content))
    expected = poles(rotor(shaft() | supports(kxx=1e7 + 3e4 * 300)), 300)
    np.testing.assert_allclose(poles(rotor(content, synchronous=True), 300), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (
            {"CrackElement_Flaw": {"n": 3}},
            "CrackElement_Flaw: a CrackElement cannot be represented",
        ),
        ({"DiskElement_D": {"n": 30, "m": 1, "Id": 1, "Ip": 1}}, "DiskElement_D.n: node 30 is not"),
        ({"DiskElement_D": {"n": 3, "m": "heavy", "Id": 1, "Ip": 1}}, "DiskElement_D.m: expected"),
        ({"SealElement_S": {"n": 3, "kxx": [1, 2], "frequency": [1, 2, 3]}}, "its axis has 3"),
        (
            {"ShaftElement_Far": shaft()["ShaftElement_Shaft 0"] | {"n": 12}},
            "joins nodes 10 and 11",
        ),
        ({"parameters": {"modal_damping_ratio": [0.01]}}, "parameters.modal_damping_ratio"),
        ({"SealElement_S": {"n": 3, "kxx": [1, 2], "frequency": [5, 5]}}, "kxx: has two different"),
        (shaft(idl=0.04), "leaves no wall"),
        ({"ross_version": "4.0"}, "ross_version"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(rotor, extra, message):
    with pytest.raises(InputError, match=f"rotor0.json.*{message}"):
        poles(rotor(shaft() | supports() | extra))


def test_an_element_is_left_out_only_on_request(rotor):
    content = shaft() | supports() | {"CrackElement_Flaw": {"n": 3}}
    assert len(poles(rotor(content, without="Flaw"))) == len(poles(rotor(shaft() | supports())))
    with pytest.raises(InputError, match='Did you mean "Flaw"'):
        poles(rotor(content, without="Flow"))


class LiveRotor:
    """Stands in for `ross.Rotor`, of which only `save` is used."""

    shaft_elements = ()

    def __init__(self, content):
        self.content = content

    def save(self, file):
        file.write_text(json.dumps(self.content))


def test_a_live_rotor_is_its_saved_file_as_it_was_when_given(rotor, tmp_path):
    def problem():
        return Problem(parts={"rotor": {"kind": "ross", "rotor": live}})

    live = LiveRotor(shaft() | supports())
    soft, same = problem(), problem()
    live.content = shaft() | supports(kxx=[2e7])
    assert np.array_equal(poles(soft), poles(rotor(shaft() | supports())))
    assert np.array_equal(poles(problem()), poles(rotor(live.content)))
    assert fingerprint(soft) == fingerprint(same) != fingerprint(problem())
    with pytest.raises(InputError, match=r"parts.rotor.rotor: .*live rotor"):
        save_problem(soft, tmp_path / "saved.toml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give either"),
        ({"rotor": "rotor.toml"}, "expected a `ross.Rotor`, not a str"),
        ({"rotor": LiveRotor({1j})}, "cannot save"),
        ({"rotor": LiveRotor({"ross_version": "9"})}, "^parts.rotor.rotor.ross_version: "),
        ({"rotor": LiveRotor(shaft() | {"Crack_a": {}})}, "^parts.rotor.Crack_a: .*without"),
    ],
)
def test_a_bad_live_rotor_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        modes(Problem(parts={"rotor": {"kind": "ross", **keys}}))
