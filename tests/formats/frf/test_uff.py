import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optimod.common.errors import InputError, OptimodWarning, collected_warnings
from optimod.formats.frf.curve import Channel, Frf
from optimod.formats.frf.files import read_frf_file, require_frfs, write_frfs
from optimod.formats.frf.tables import Layout

VALUES = np.array([1.5 - 2j, -0.25 + 4j, 3 + 0.5j, -8 - 1j])
EVEN, UNEVEN = [10, 10.5, 11, 11.5], [10, 12, 15, 19]
POUND, INCH = 4.4482216152605, 0.0254


def header(kind=5, even=1, function=4, ends=(("NONE", 1, 3), ("NONE", 2, 3)), **keys):
    keys = {"code": 12, "above": "NONE", "below": "NONE", "title": "Test", "count": 4} | keys
    where = "".join(f" {name:<10}{node:10d}{direction:4d}" for name, node, direction in ends)
    axes = [keys.get("abscissa", (18, "Hz")), (keys["code"], keys["above"])]
    axes += [(keys.get("under", 13), keys["below"]), (0, "NONE")]
    lines = [keys["title"], *["NONE"] * 4, f"{function:5d}{0:10d}{0:5d}{0:10d}{where}"]
    lines.append(f"{kind:10d}{keys['count']:10d}{even:10d}{10:13.5E}{0.5:13.5E}{0:13.5E}")
    lines += [f"{code:10d}    0    0    0 {'NONE':<20} {unit}" for code, unit in axes]
    return "\n".join(lines) + "\n"


def record(body=None, **keys):
    body = body or "".join(f"{x:13.5E}" for x in VALUES.view(float))
    return f"    -1\n    58\n{header(**keys)}{body}\n    -1\n"


def binary(kind=5, even=1, order="<", abscissa="f4", after=b"", values=VALUES):
    fields = [("x", order + abscissa)] * (not even)
    dtype = np.dtype([*fields, ("y", order + {2: "f4", 4: "f8", 5: "c8", 6: "c16"}[kind])])
    table = np.zeros(4, dtype)
    table["y"] = values if kind > 4 else values.real
    if not even:
        table["x"] = UNEVEN
    top = f"    -1\n    58b{1 + (order == '>'):6d}     2          11{table.nbytes:12d}\n"
    return (top + header(kind, even)).encode() + table.tobytes() + after + b"    -1\n"


def units(length, force):
    factors = f"{length:25.17E}{force:25.17E}{1:25.17E}".replace("E", "D")
    return (
        f"    -1\n   164\n         9Own units                    2\n{factors}\n 0.0D+00\n    -1\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(content, name="test.uff"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return require_frfs(read_frf_file(tmp_path / name), tmp_path / name)

    return read


@pytest.mark.parametrize("even", [1, 0])
@pytest.mark.parametrize("kind", [2, 4, 5, 6])
def test_each_layout_reads_alike_as_text_and_binary(read, kind, even):
    columns = [UNEVEN] * (not even) + [VALUES.real] + [VALUES.imag] * (kind > 4)
    form = "{:20.12E}" if kind in (4, 6) else "{:13.5E}"
    text = record("".join(map(form.format, np.transpose(columns).ravel())), kind=kind, even=even)
    twins = [binary(kind, even, order, size) for order in "<>" for size in ("f4", "f8")]
    for (frf,) in map(read, [text, *twins]):
        assert frf.frequencies.tolist() == (EVEN if even else UNEVEN)
        assert frf.values.tolist() == (VALUES if kind > 4 else VALUES.real).tolist()
        assert (frf.name, frf.quantity) == ("1:z / 2:z", "accelerance")


QUIRKS = {
    "line end after a binary block": binary(after=b"\r\n"),
    "padded with zeros": record(" 1.5 -2 -0.25 4 3 0.5\n -8 -1 0.0 0.0 0.0 0.0"),
    "padded with spaces": record(" 1.5 -2 -0.25 4 3 0.5\n -8 -1" + " " * 50),
    "no spaces": record("1.5E+00-2.0E+00-2.5E-014.0E+003.0E+0005.0D-001\n-8.0E+00-1.0E+00"),
    "-1 in the header": record(title="    -1"),
    "other widths": record().replace("         0    0         0 NONE      ", " 0 0 0 NONE"),
    "other datasets": "    -1\n    15\n 1 0 0 0 1. 2. 3.\n    -1\n" + record() + record(function=1),
    "Latin-1 and CRLF": record(title="0.76° m/s²").replace("\n", "\r\n").encode("latin-1"),
    "byte-order mark": record().encode("utf-8-sig"),
    "UTF-16": record().encode("utf-16"),
    "no last line end": record().rstrip(),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_quirks_of_other_programs_change_nothing(read, quirk):
    (frf,) = read(QUIRKS[quirk], "TEST.FRF")
    assert (frf.name, frf.values.tolist()) == ("1:z / 2:z", VALUES.tolist())


def test_a_delimiter_inside_binary_values_is_data(read):
    values = np.frombuffer(b"\n    -1\n" * 4, "<c8")
    assert read(binary(values=values))[0].values.tolist() == values.tolist()


@pytest.mark.parametrize(
    ("ends", "name", "sign"),
    [
        ((("NONE", 7, -1), ("NONE", 2, 6)), "7:x / 2:rz", -1),
        ((("NONE", 7, -5), ("NONE", 2, -2)), "7:ry / 2:y", 1),
        (((".1.Z-", 0, 0), (".56.Z", 0, 0)), "1:z / 56:z", -1),
        ((("probe", 192, 0), ("NONE", 0, 0)), "192 / ?", 1),
    ],
)
def test_points_and_directions(read, ends, name, sign):
    (frf,) = read(record(ends=ends))
    assert (frf.name, frf.values.tolist()) == (name, (sign * VALUES).tolist())


@pytest.mark.parametrize(
    ("directions", "scale"),
    [((1, 1), INCH / POUND), ((4, 1), 1 / POUND), ((1, 5), 1 / POUND), ((6, 6), 1 / POUND / INCH)],
)
def test_dataset_164_scales_translations_and_rotations(read, directions, scale):
    ends = [("NONE", 1, direction) for direction in directions]
    (frf,) = read(units(1 / INCH, 1 / POUND) + record(ends=ends))
    assert frf.si_values == pytest.approx(VALUES * scale)


@pytest.mark.parametrize(
    ("keys", "quantity", "scale"),
    [
        ({"above": "g", "below": "lbf"}, "accelerance", 9.80665 / POUND),
        ({"above": "(m/s)/N", "code": 0, "title": "Receptance"}, "mobility", 1),
        ({"above": "(1/N)*(m/s²)", "code": 1}, "accelerance", 1),
        ({"above": "mm", "below": "kN", "code": 8}, "receptance", 1e-6),
        ({"code": 11}, "mobility", None),
        ({"code": 0}, None, None),
    ],
)
def test_quantity_and_unit_come_from_labels_and_codes(read, keys, quantity, scale):
    (frf,) = read(record(**keys))
    assert (frf.quantity, frf.scale) == (quantity, pytest.approx(scale))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (record(above="(m/s≤)/N", code=0), "stray character"),
        (record(abscissa=(18, "1/s")), "not a plain unit of frequency; taking Hz"),
        (record(above="V", below="V"), "not a unit of motion"),
        (record(above="m/s", below="N"), "coded as accelerance"),
        (units(1, 1) + record(above="g", below="N"), "differs from the units of dataset 164"),
    ],
)
def test_doubtful_units_draw_a_warning(read, content, words):
    with pytest.warns(OptimodWarning, match=words):
        read(content)


@pytest.mark.parametrize("order", ["fu", "fuf", "uff"])
def test_dataset_164_holds_wherever_it_stands(read, order):
    frfs = read("".join(record() if letter == "f" else units(1000, 1) for letter in order))
    assert [frf.scale for frf in frfs] == [1e-3] * order.count("f")


def test_each_of_several_unit_systems_holds_until_the_next(read):
    frfs = read(units(1000, 1) + record() + units(100, 1) + record())
    assert [frf.scale for frf in frfs] == [1e-3, 1e-2]
    with pytest.warns(OptimodWarning, match="several unit systems"):
        read(record() + units(1000, 1) + record() + units(100, 1))


@pytest.mark.parametrize(
    ("abscissa", "hertz"),
    [
        ((19, "NONE"), 1 / 60),
        ((19, "Hz"), 1),
        ((0, "NONE"), 1),
        ((18, "[kHz]"), 1000),
        *(((18, label), 1 / 60) for label in ("1/min", "RPM", "cpm", "U/min", "min^-1")),
        *(((18, label), 0.5 / np.pi) for label in ("rad/sec", "Radians/Second", "rad s-1")),
    ],
)
def test_the_abscissa_is_converted_to_hertz(read, abscissa, hertz):
    assert read(record(abscissa=abscissa))[0].frequencies == pytest.approx(np.array(EVEN) * hertz)


def test_a_stated_unit_overrules_doubtful_labels_without_a_word(write):
    path = write("h.uff", record(above="V", below="g"))
    with collected_warnings() as messages:
        (frf,) = read_frf_file(path, Layout(unit_given=True)).frfs
    assert (frf.values.tolist(), messages) == (VALUES.tolist(), [])


def test_coherence_joins_its_frf(read):
    (frf,) = read(record("1 0.9 0.5 0.2", function=6, kind=2) + record())
    assert frf.coherence.tolist() == [1, 0.9, 0.5, 0.2]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (record(function=9), "PSD"),
        (record(function=6), "coherence"),
        (record(function=9, count=900), "PSD.*cut short"),
        (record(code=15), "not motion over force .pressure over force"),
        (record(above="g", below="g", under=0), "× transmissibility"),
        (record(above="g", below="m/s^2"), "× transmissibility"),
        (record(above="g/g", code=1, under=0), "× transmissibility"),
        (record(under=12), "× transmissibility"),
        (record(code=13), "force transmissibility"),
        (record(code=13, under=12), "apparent mass"),
        (record(above="N/m", code=0, under=0), "dynamic stiffness"),
        (record(abscissa=(20, "NONE")), "function of orders"),
        (record(abscissa=(0, "Order")), "function of orders"),
        (record(abscissa=(17, "s")), "function of time"),
        ("    -1\n    15\n 1 0 0 0 1. 2. 3.\n    -1\n", "geometry"),
    ],
)
def test_a_file_without_frfs_says_what_it_holds(read, content, words):
    with pytest.raises(InputError, match=f"holds no FRF.*{words}"):
        read(content)


@pytest.mark.parametrize(
    "damaged",
    [
        record()[:-30].encode(),
        record()[:60].encode(),
        record(count=5).encode(),
        record(count=3).encode(),
        record("1 2 3 4 ****** 6 7 8").encode(),
        record(kind=3).encode(),
        binary()[:-12],
        b"stray text\n",
    ],
)
def test_damage_is_refused_with_the_records_position(read, damaged):
    with pytest.raises(InputError, match=rf"record 2 \(line 16, byte {len(record())}\)"):
        read(record().encode() + damaged)


@given(st.integers(0, 700), st.binary(max_size=3), st.booleans())
def test_any_damage_ends_in_a_result_or_a_clear_error(tmp_path_factory, at, noise, as_text):
    content = record().encode() if as_text else binary()
    path = tmp_path_factory.mktemp("damaged") / "test.uff"
    path.write_bytes(content[:at] + noise + content[at + 2 :])
    try:
        with collected_warnings():
            assert all(np.isfinite(frf.values).all() for frf in read_frf_file(path).frfs)
    except InputError as error:
        assert "test.uff" in str(error)


@pytest.mark.parametrize("name", ["out.uff", "out.ufb", "out.csv"])
@pytest.mark.parametrize("lines", [EVEN, UNEVEN])
def test_written_files_read_back(tmp_path, name, lines):
    ends = Channel("hub", "rz"), Channel("12", "x")
    frf = Frf(*ends, np.array(lines, float), VALUES / 3, "mobility", 2.0, np.full(4, 0.75))
    write_frfs(tmp_path / name, [frf])
    (back,) = read_frf_file(tmp_path / name).frfs
    assert (back.name, back.quantity, back.frequencies.tolist()) == (frf.name, "mobility", lines)
    assert back.si_values == pytest.approx(frf.si_values, rel=1e-11)
    assert back.coherence.tolist() == [0.75] * 4


@pytest.mark.parametrize(("lines", "binary"), [(EVEN, True), (UNEVEN, False)])
def test_only_even_lines_are_written_in_binary(tmp_path, lines, binary):
    frf = Frf(Channel("1", "x"), Channel("1", "x"), np.array(lines, float), VALUES, "mobility")
    write_frfs(tmp_path / "out.ufb", [frf])
    assert (b"    58b" in (tmp_path / "out.ufb").read_bytes()) == binary
