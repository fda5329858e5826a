import numpy as np
import pytest
from scipy import io

from optimod.common.errors import InputError, collected_warnings
from optimod.formats.frf.files import read_frf_file
from optimod.formats.frf.tables import Layout

T = np.arange(64) / 50
FORCE, MOTION = np.random.default_rng(1).normal(size=(2, 64))
HZ = 9.5 + T / 2  # about 9.81, as gravity is
H = 1e-3 / (100 - (HZ / 2) ** 2 + 2j)
LABVIEW = (
    "LabVIEW Measurement\t\nX_Dimension\tTime\tTime\nDelta_X\t0,02\t0,02\nX_Value\ta\tb\tComment"
)


def table(heading, *columns, mark=","):
    return "\n".join([heading, *(mark.join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        table("time [s],force [N],acceleration [m/s^2]", T, FORCE, MOTION),
        table("# sampled at 50 Hz\nt_ms,F,a", 1000 * T, FORCE, MOTION),
        table("Zeit;Kraft\ns;N", T, FORCE, mark=";"),
        table("Timestamp,z", [f"2025-01-02 12:00:{t:05.2f}" for t in T], MOTION),
        table("Offset,1,2\nUnit,cm/s2,V", T, MOTION, FORCE),
        table(
            "Unit,cm/s2,V,,,", T, MOTION, FORCE, *(3 * [cell] + 61 * [""] for cell in ("Mass", 2.5))
        ),
        table("Sampling Rate(Hz),50\nNo,CH1,CH2", T, MOTION, FORCE),
        table("force [lbf],response [g]", FORCE, MOTION),
        table(LABVIEW, [""] * 64, MOTION, FORCE, mark="\t"),
        table("", T / 100, MOTION),
        table("", MOTION / 10, FORCE / 10, 9.8 + MOTION / 10, [20] * 64, mark=" "),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_table_of_samples_is_read_as_a_time_record(write, text):
    with collected_warnings():
        content = read_frf_file(write("log.txt", text))
    (record,) = content.records
    columns = (MOTION, FORCE, MOTION / 10, FORCE / 10, 9.8 + MOTION / 10)
    assert not content.frfs
    assert all(any(np.allclose(s.values, c) for c in columns) for s in record.signals)


@pytest.mark.parametrize(
    ("arrays", "chosen"),
    [
        ({"f": FORCE, "x": MOTION, "dt": 0.02}, None),
        ({"f": FORCE, "x": MOTION}, "x"),
        ({"f": FORCE + 9, "x": MOTION, "Fs": 50}, "x"),
        ({"run": {"time": T, "y": np.column_stack([FORCE, MOTION])}}, None),
        ({"Time_domain": T, "Time_chan_1": FORCE, "Hf": H[:30], "f": HZ[:30]}, "Time_chan_1"),
    ],
)
def test_arrays_of_samples_are_read_as_a_time_record(tmp_path, arrays, chosen):
    io.savemat(tmp_path / "log.mat", arrays)
    (record,) = read_frf_file(tmp_path / "log.mat", Layout(array=chosen)).records
    assert any(np.allclose(signal.values % 9, FORCE % 9) for signal in record.signals)


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        (table("Time,12:30\nSample rate,100\nfrequency [Hz],re,im", HZ, H.real, H.imag), None),
        (table("Time averaged run\nHz Real Imag", HZ, H.real, H.imag, mark=" "), None),
        (table("freq [Hz],re,im,time", HZ, H.real, H.imag, ["12:00"] * 64), None),
        (table("Date,Time,Operator", HZ, H.real, H.imag), Layout("real_imaginary")),
        (table(LABVIEW, [""] * 64, HZ, H.real, H.imag, mark="\t"), Layout("real_imaginary")),
        (table("1:x / 1:x real,1:x / 1:x imag", H.real, H.imag), Layout(None, None, 0.01, 9.5)),
        (table("Record time,response", HZ, H), None),
    ],
)
def test_frfs_are_read_whatever_their_file_says_of_time(write, text, layout):
    with collected_warnings():
        (frf,) = read_frf_file(write("h.txt", text), layout).frfs
    assert (frf.frequencies, frf.values) == (pytest.approx(HZ), pytest.approx(H))


def test_an_frf_without_headings_is_asked_for_its_columns(write):
    with collected_warnings(), pytest.raises(InputError, match="give `columns`"):
        read_frf_file(write("h.csv", table("Sample rate,1024", HZ, H.real, H.imag)))


@pytest.mark.parametrize("values", [H, H.real])
def test_frfs_are_read_beside_their_time_record(tmp_path, values):
    np.savez(tmp_path / "h.npz", f=FORCE, t=T, dt=0.02, H=values, freq_hz=HZ)
    (frf,) = read_frf_file(tmp_path / "h.npz", Layout(array="H")).frfs
    assert (frf.frequencies.tolist(), frf.values.tolist()) == (HZ.tolist(), values.tolist())
