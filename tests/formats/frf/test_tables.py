import numpy as np
import pytest
from scipy import io

from optimod.common.errors import InputError, OptimodWarning, collected_warnings
from optimod.formats.frf.files import read_frf_file, with_unit
from optimod.formats.frf.tables import Layout
from optimod.formats.unit_labels import parse_unit
from optimod.measurement.sources import FrfSource

HZ = np.array([0.5, 1.0, 1.5])
H = np.array([2 - 1j, -0.5 + 3j, -4 - 0.25j])
DB, DEGREES = 20 * np.log10(abs(H)), np.degrees(np.angle(H))


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (table("Frequency (Hz),Real,Imag", HZ, H.real, H.imag), None),
        (table("f [Hz],Im(H),Re(H)", HZ[::-1], H.imag[::-1], H.real[::-1]), None),
        (table("omega [rad/s],magnitude,phase [rad]", 2 * np.pi * HZ, abs(H), np.angle(H)), None),
        (table("freq_hz,mag_db,phase_deg", HZ, DB, DEGREES), None),
        (table("f [Hz],|H|,Angle (°)", HZ, abs(H), DEGREES), None),
        (table("f [Hz],dB re 1e-3 m/N,phase [deg]", HZ, DB + 60, DEGREES), None),
        (table("freq_hz,Re,Im\nUnit,m/N,m/N", HZ, H.real, H.imag), None),
        (table("f [Hz],a,b", HZ, DB, np.angle(H)), "db_radians"),
        (table("f [Hz],a,b", HZ, abs(H), DEGREES), "magnitude_degrees"),
        (table("f [Hz],H", HZ, [f"{h.real}{h.imag:+}i" for h in H]), None),
    ],
)
def test_every_form_of_table_gives_the_same_frf(write, text, columns):
    (frf,) = read_frf_file(write("h.csv", text), Layout(columns)).frfs
    assert frf.frequencies == pytest.approx(HZ)
    assert frf.si_values == pytest.approx(H)


def test_headers_name_dofs_and_units(write):
    header = "f [Hz],1:x / 2:-y real [g/N],1:x / 2:-y imag [g/N],3:x / 2:y mobility dB,phase [deg]"
    one, other = read_frf_file(write("h.csv", table(header, HZ, H.real, H.imag, DB, DEGREES))).frfs
    assert (one.name, one.quantity, other.name) == ("1:x / 2:y", "accelerance", "3:x / 2:y")
    assert one.si_values == pytest.approx(-9.80665 * H)
    assert (other.quantity, other.scale) == ("mobility", None)


@pytest.mark.parametrize("form", ["{}", "{:E}"])
def test_names_and_units_in_rows_of_their_own_over_whole_frequencies(write, form):
    heading = "AxisUnit,Hz\n\nName,Ch A\nUnit,g/N\n\n',Ch A (Real),Ch A (Imag.)\n',g/N,g/N"
    text = table(heading, map(form.format, [1, 2, 3]), H.real, H.imag)
    (frf,) = read_frf_file(write("h.csv", text)).frfs
    assert (frf.frequencies.tolist(), frf.si_values) == ([1, 2, 3], pytest.approx(9.80665 * H))


def test_a_label_that_is_not_understood_matters_only_without_a_stated_unit(write):
    path = write("h.csv", table("Frequency,Real,Imaginary\nHz,(m/s²)(N),", HZ, H.real, H.imag))
    with pytest.warns(OptimodWarning, match="not a unit of motion per force"):
        FrfSource(file=path).read_file()
    with collected_warnings() as messages:
        (frf,) = FrfSource(file=path, unit="m/s^2/N").read_file().frfs
    assert (frf.quantity, messages) == ("accelerance", [])


def test_a_transmissibility_is_named(write):
    with pytest.warns(OptimodWarning, match="but of transmissibility"):
        read_frf_file(write("h.csv", table("f [Hz],re [g/g],im [g/g]", HZ, H.real, H.imag)))


def test_python_literals_need_their_frequency_step(write):
    path = write("h.txt", "\n".join(map(str, H.tolist())))
    with pytest.raises(InputError, match="frequency_step"):
        read_frf_file(path)
    (frf,) = read_frf_file(path, Layout(frequency_step=0.5, first_frequency=0.5)).frfs
    assert (frf.frequencies.tolist(), frf.values.tolist()) == (HZ.tolist(), H.tolist())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("f [Hz],a,b", HZ, H.real, H.imag), "give `columns`"),
        (table("f [Hz],magnitude,phase", HZ, abs(H), np.angle(H)), "degrees or radians"),
        (table("f [Hz],magnitude", HZ, abs(H)), "needs real and imaginary"),
        (table("f [Hz],magnitude,phase [deg]", HZ, -DB, DEGREES), "in dB"),
        (table("omega,re,im", HZ, H.real, H.imag), "Hz or rad/s"),
        (table("f [Hz],re,im", [1, 1, 2], H.real, H.imag), "two different values"),
    ],
)
def test_nothing_is_guessed(write, text, words):
    with pytest.raises(InputError, match=words):
        read_frf_file(write("h.csv", text))


def test_arrays_hold_one_frf_a_column(tmp_path):
    # A scalar called freq is a sample rate, not the lines.
    io.savemat(tmp_path / "h.mat", {"yspec": np.column_stack([H, 2 * H]), "freq": 20000})
    np.savez(tmp_path / "h.npz", H=[H, 2 * H], frequency_hz=HZ)
    with pytest.raises(InputError, match="frequency_step"):
        read_frf_file(tmp_path / "h.mat")
    stepped = Layout(frequency_step=0.5, first_frequency=0.5)
    for name, layout in (("h.mat", stepped), ("h.npz", None)):
        _, second = read_frf_file(tmp_path / name, layout).frfs
        assert (second.frequencies.tolist(), second.values.tolist()) == (list(HZ), list(2 * H))


@pytest.mark.parametrize(
    ("label", "quantity", "scale"),
    [
        ("m/s2/N", "accelerance", 1),
        ("m/Ns²", "accelerance", 1),
        ("ms^-2/N", "accelerance", 1),
        ("1/kg", "accelerance", 1),
        ("g's/lbf", "accelerance", 1 / 0.45359237),
        ("mm/s/kN", "mobility", 1e-6),
        ("µm/N", "receptance", 1e-6),
        ("deg/N·m", "receptance", np.pi / 180),
        ("N/m", None, 1),
        ("in/lb", "receptance", 0.0254 / 4.4482216),
        ("mil/lb", "receptance", 25.4e-6 / 4.4482216),
        ("Mils/LBS", "receptance", 25.4e-6 / 4.4482216),
        ("in/sec/kip", "mobility", 0.0254 / 4448.2216),
        ("g/lb", "accelerance", 1 / 0.45359237),
        ("g/kg", "accelerance", 1),
        ("mm/kg", "receptance", 1e-3 / 9.80665),
        ("rad/in-lb", "receptance", 1 / 0.11298483),
    ],
)
def test_unit_labels(label, quantity, scale):
    unit = parse_unit(label)
    assert (unit.quantity, unit.scale) == (quantity, pytest.approx(scale))


def test_a_stated_unit_calibrates_and_a_missing_one_is_announced(write):
    path = write("h.csv", table("f [Hz],re,im", HZ, H.real, H.imag))
    (frf,) = read_frf_file(path).frfs
    assert with_unit(frf, None, "0.5 mm/s/N", path).si_values == pytest.approx(5e-4 * H)
    with pytest.warns(OptimodWarning, match="taking SI"):
        with_unit(frf, "mobility", None, path)
    with pytest.raises(InputError, match="of accelerance, not mobility"):
        with_unit(frf, "mobility", "g/N", path)
    with pytest.raises(InputError, match="does not say what was measured"):
        frf.converted("receptance")
