"""The modes of a simulated chain, as each solver would write them, against its eigenvalues."""

import numpy as np
import pytest

import optimod as om
from optimod.study.extension import compile_study
from tests.support.solver_files import (
    HERTZ,
    NODES,
    OBLIQUE,
    SHAPES,
    SQUARES,
    along_x,
    dataset,
    dataset_55,
    dataset_2414,
    frd,
    import_pyyeti,
    op2,
    reals,
    solved,
    with_added,
)

AT_30 = {"kind": "mass", "at": "30:x", "mass": "0.7 kg"}
WANTED = pytest.approx(with_added(0.7), rel=2e-5)
# The shapes with a largest motion of 1, and their modal masses.
PEAKS = abs(SHAPES).max(axis=0)
UNIT_SHAPES, MASSES = (SHAPES / PEAKS).T, PEAKS**-2.0


def modal(file, **keys):
    return {"kind": "modal", "file": file, **keys}


def test_a_typed_mode_may_give_its_modal_mass():
    modes = [
        {"frequency": f, "mass": f"{1e3 * m} g", "shape": {"30:x": shape[2]}}
        for f, m, shape in zip(HERTZ, MASSES, UNIT_SHAPES, strict=True)
    ]
    assert solved({"kind": "modal", "modes": modes}, AT_30)[0] == WANTED


@pytest.mark.parametrize("exponent", ["E+", "E+0"])
def test_an_frd_in_tonnes_as_linux_and_windows_write_it(write, exponent):
    shapes = [along_x([0, *shape]) * 1e3**0.5 for shape in SHAPES.T]
    part = modal(write("a.frd", frd(HERTZ, shapes, (1, *NODES), exponent=exponent)))
    assert solved(part | {"units": "mm-tonne"}, AT_30)[0] == WANTED
    assert "total mass is then about 0.004" in solved(part)[1][0]
    with pytest.raises(om.InputError, match="clamped"):
        solved(part, AT_30 | {"at": 1})


def test_an_frd_that_is_cut_short_or_lacks_a_mode_is_refused(write):
    text = frd(HERTZ, [along_x(shape) for shape in SHAPES.T], NODES)
    with pytest.raises(om.InputError, match="cut short"):
        solved(modal(write("a.frd", text[:-60])))
    with pytest.raises(om.InputError, match="lacks the shape of mode 1"):
        solved(modal(write("b.frd", text.replace(f"MODE{1:26}", f"MODE{4:26}"))))


def test_dataset_2414_with_its_units_and_a_turned_node(write):
    millimetres = dataset(164, "5 mm 2", "1.0D+03 1.0D+03 1.0D+00", "273.15")
    system = dataset(2420, "1", "part", "4 0 2", "CS", *(reals(*row) for row in OBLIQUE), "0 0 0")
    nodes = dataset(2411, *(f"{n} 0 {4 * (n == 30)} 1\n{n}.0 0.0 0.0" for n in NODES))
    shapes = [along_x(shape) for shape in UNIT_SHAPES]
    for shape in shapes:
        shape[2] = OBLIQUE @ shape[2]
    modes = [dataset_2414(k + 1, shapes[k], HERTZ[k], MASSES[k]) for k in range(3)]
    stress = dataset_2414(9, shapes[0], 5.0, 1.0, quantity=2)
    file = write("a.unv", "".join([millimetres, system, nodes, stress, *modes]))
    assert solved(modal(file), AT_30)[0] == WANTED
    assert "says that its units are mm-kg" in solved(modal(file, units="m-kg"))[1][0]


def test_complex_modes_are_scaled_by_their_modal_a(write):
    modes = []
    for k, omega in enumerate(np.sqrt(SQUARES)):
        phase = np.exp(0.7j + k)
        modal_a = 2j * omega * phase**2
        heading = (0, omega, modal_a.real, modal_a.imag, 0, 0)
        modes.append(dataset_55(k + 1, along_x(SHAPES[:, k]) * phase, heading, analysis=3))
    assert solved(modal(write("a.uff", "".join(modes)), units="m-kg"), AT_30)[0] == WANTED


def test_unscaled_shapes_correlate_but_need_a_modal_mass_for_design(write):
    modes = (dataset_55(k + 1, along_x(UNIT_SHAPES[k]), (HERTZ[k], 0, 0, 0)) for k in range(3))
    part = modal(write("a.uff", "".join(modes)))
    scaled = part | {"modal_mass": MASSES.tolist(), "units": "m-kg"}
    with pytest.warns(om.OptimodWarning):
        pairs = om.correlate(*(om.Problem(parts={"a": each}) for each in (scaled, part)))
    assert np.diag(pairs.mac) == pytest.approx(1)
    assert solved(scaled, AT_30)[0] == WANTED
    with pytest.raises(om.InputError, match="unscaled"):
        solved(part, AT_30)
    study = om.Study(problem=om.Problem(parts={"a": part}), modifications=[AT_30])
    with pytest.raises(om.InputError, match="unscaled"):
        om.predict(study)


def nastran_tables(table="OUGV1", listed=True):
    """The chain with a largest motion of 1, and node 30 on oblique axes."""

    def header(*words):
        return [*words, *[0] * (146 - len(words))]

    grids = [v for n in NODES for v in (n, 0, float(n), 0.0, 0.0, 4 * (n == 30), 0, 0)]
    system = [2101, 21, 8, 4, 1, 2, 0, 0.0, 0.0, 0.0, *OBLIQUE[2], *OBLIQUE[0]]
    roots = [v for k in range(3) for v in (k + 1, k + 1, SQUARES[k], 0.0, 0.0, MASSES[k], 0.0)]
    records = []
    for k, shape in enumerate(map(along_x, UNIT_SHAPES)):
        if table == "OUGV1":
            shape[2] = OBLIQUE @ shape[2]
        rows = [
            v
            for n, row in zip(NODES, shape, strict=True)
            for v in (10 * n + 1, 1, *row, 0.0, 0.0, 0.0)
        ]
        records += [header(21, 7, 0, 1, k + 1, SQUARES[k], 0, 0, 1, 8), rows]
    tables = {"GEOM1": [system, [4501, 45, 1, *grids]], table: records}
    return tables | ({"LAMA": [header(21, 6), roots]} if listed else {})


@pytest.mark.parametrize(
    ("table", "order", "word"), [("OUGV1", "<", 4), ("BOUGV1", ">", 4), ("OUGV1", "<", 8)]
)
def test_an_op2_with_generalised_masses_and_a_turned_node(tmp_path, table, order, word):
    import_pyyeti("op2")
    (tmp_path / "a.op2").write_bytes(op2(nastran_tables(table), order, word))
    assert solved(modal(tmp_path / "a.op2", units="m-kg"), AT_30)[0] == WANTED


def test_an_op2_scaled_to_one_without_its_masses_is_unscaled(tmp_path):
    import_pyyeti("op2")
    (tmp_path / "a.op2").write_bytes(op2(nastran_tables("BOUGV1", listed=False)))
    with pytest.raises(om.InputError, match="unscaled"):
        solved(modal(tmp_path / "a.op2", units="m-kg"), AT_30)


def test_the_noise_in_a_free_bodys_rigid_mode_is_no_mode(write):
    # Two masses of 1 kg on a spring, which a third of 2 kg then joins.
    shapes = [along_x([0.5**0.5, sign * 0.5**0.5]) for sign in (1, -1)]
    part = modal(write("a.frd", frd([0.002, 100.0], shapes, (7, 30))), units="m-kg")
    hertz, _ = solved(part, AT_30 | {"mass": 2})
    assert hertz == pytest.approx([100 * np.sqrt((1 + 1 / 3) / 2)], rel=1e-5)


@pytest.mark.parametrize(("wave", "is_free"), [(np.cos, True), (np.sin, False)])
def test_a_free_rod_without_its_rigid_mode_draws_a_warning(write, wave, is_free):
    along = (np.arange(20) + 0.5) / 20
    shapes = [along_x(wave(k * np.pi * along)) for k in (1, 2)]
    warnings = solved(modal(write("rod.frd", frd([100, 200], shapes, range(1, 21))), units="m-kg"))[
        1
    ]
    assert any("no rigid-body modes" in warning for warning in warnings) == is_free


def test_of_a_large_file_only_the_nodes_in_use_are_read(write):
    # The first two modes of a rod of 2 kg that is held at one end.
    along = np.arange(1, 4001) / 4000
    shapes = [along_x(np.sin(k * np.pi / 2 * along)) for k in (1, 3)]
    part = modal(write("rod.frd", frd([100, 300], shapes, range(1, 4001))), units="m-kg")
    study = om.Study(
        problem=om.Problem(parts={"rod": part}),
        modifications=[{"kind": "mass", "at": 3998, "mass": 1e-3}],
        goals=[{"kind": "frequency", "sense": "minimize"}],
    )
    assert len(compile_study(study).system.layout.bodies["rod"].points) < 400
    assert om.predict(study).goals[0].achieved == pytest.approx(100 * (1 - 1e-3 / 2), rel=1e-6)
