import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io
from scipy.io import wavfile

from optimod.common.errors import InputError, collected_warnings
from optimod.common.limits import DATA_FILE_BYTES
from optimod.formats.frf.files import read_frf_file
from optimod.formats.frf.tables import Layout
from optimod.formats.records.record import Hints

T = np.arange(80) / 500
FORCE, MOTION = np.random.default_rng(2).normal(size=(2, 80)).round(4)


def rows(*columns, mark=",", form="{:.6g}"):
    cells = (
        [c if isinstance(c, str) else form.format(c) for c in row]
        for row in zip(*columns, strict=True)
    )
    return "".join(mark.join(row) + "\n" for row in cells)


def read(path, array=None, **hints):
    with collected_warnings():
        (record,) = read_frf_file(path, Layout(array=array, hints=Hints(**hints))).records
    return record


def assert_holds(record, headings, step=0.002, values=(FORCE, MOTION)):
    assert [(signal.name, signal.label) for signal in record.signals] == headings
    assert np.array([s.values * s.size for s in record.signals]) == pytest.approx(
        np.array(values), abs=1e-4
    )
    assert (record.step or np.diff(record.times).mean()) == pytest.approx(step, rel=1e-4)


PLAIN = [("force", "N"), ("a", "g")]
VOLTS = [("CH1", "Volt"), ("CH2", "Volt")]
BLANK = [""] * 80
CLOCK = [
    f"2025-03-01T{'23:59:59' if t < 0.1 else '00:00:00'}.{(900 + round(1e3 * t)) % 1000:03}"
    for t in T
]
SEGMENT = (
    "Channels\t2\t\t\nTime\t10:00:{},000\t\t\nY_Unit_Label\tN\tg\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0,0\t0,0\t\nDelta_X\t2,0E-3\t2,0E-3\t\n***End_of_Header***\t\nX_Value\tforce\ta\tComment\n"
)
LABVIEW = "LabVIEW Measurement\t\n***End_of_Header***\t\n\t\n"
LOGGED = rows(BLANK, FORCE, MOTION, mark="\t").replace(".", ",")


@pytest.mark.parametrize(
    ("text", "headings"),
    [
        ("time [ms],force [N],a [g]\n" + rows(1000 * T, FORCE, MOTION), PLAIN),
        ("No,t,force,a\n,us,N,g\n" + rows(range(80), 1e6 * T, FORCE, MOTION), PLAIN),
        ("Zeit (s);force (N);a (g)\n" + rows(T, FORCE, MOTION, mark=";").replace(".", ","), PLAIN),
        ("# t[s] force[N] a[g]\n" + rows(T, FORCE, MOTION, mark="  ") + "# end\n", PLAIN),
        ("Timestamp,force [N],a [g]\n" + rows(CLOCK, FORCE, MOTION), PLAIN),
        ("time,force [N],a [g]\n" + rows(1.7e9 + T, FORCE, MOTION, form="{:.4f}"), PLAIN),
        ("Sample rate: 0.5 kHz\nforce [N],a [g]\n" + rows(FORCE, MOTION) + "Stopped\n", PLAIN),
        ("t_s,force_N,a_g\n" + rows(T, FORCE, MOTION), [("force_N", "N"), ("a_g", "g")]),
        (
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-01,2.0e-03,\n"
            + rows(range(80), FORCE, MOTION, BLANK),
            VOLTS,
        ),
        (
            "x-axis,CH1,CH2\nsecond,Volt,Volt\n" + rows(T - 0.05, FORCE, MOTION, form="{:+.4E}"),
            VOLTS,
        ),
        (
            "CH,force,a\nRange,10,20\nUnit,N,g\n"
            + rows(T, FORCE, MOTION, BLANK, ["sum", "2.5", *BLANK[2:]]),
            PLAIN,
        ),
        (LABVIEW + SEGMENT.format("00") + LOGGED, PLAIN),
    ],
    ids=lambda text: ascii(text[:14]),
)
def test_a_table_gives_its_channels_units_and_step(write, text, headings):
    assert_holds(read(write("log.txt", text)), headings)


@given(
    mark=st.sampled_from([",", ";", "\t"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    comma=st.booleans(),
)
def test_a_record_is_the_same_however_it_was_saved(tmp_path, mark, end, encoding, comma):
    body = rows(T, FORCE, MOTION, mark=mark)
    text = mark.join(["time [s]", "force [N]", "a [m/s²]\n"])
    text += body.replace(".", ",") if comma and mark != "," else body
    (tmp_path / "log.csv").write_bytes(text.replace("\n", end).encode(encoding))
    assert_holds(read(tmp_path / "log.csv"), [("force", "N"), ("a", "m/s²")])


def test_a_phones_last_column_is_the_time_since_the_sample_before(write):
    gaps = np.r_[0, 20 + np.arange(79) % 2]
    text = rows(FORCE / 9, MOTION / 9, 9.8 + FORCE / 9, gaps, mark=" ") + "\n# Completed\n"
    record = read(write("phone.txt", text))
    assert (len(record.signals), record.times) == (3, pytest.approx(gaps.cumsum() / 1000))


@pytest.mark.parametrize(("second", "starts"), [("00,160", ()), ("07,000", (80,))])
def test_labview_segments_are_joined_only_if_their_clock_runs_on(write, second, starts):
    later = SEGMENT.format("00").replace("00,000", second)
    record = read(write("a.lvm", LABVIEW + SEGMENT.format("00") + LOGGED + "\t\n" + later + LOGGED))
    assert (record.starts, record.signals[0].values.tolist()) == (starts, 2 * FORCE.tolist())


def test_a_workbook_is_read_like_a_table(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [("time [s]", "force [N]", "a [g]"), *zip(T, FORCE, MOTION, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert_holds(read(tmp_path / "log.xlsx"), PLAIN)


@pytest.mark.parametrize(("kind", "full"), [(np.int16, 2**15), (np.int32, 2**31), (np.float32, 1)])
def test_a_wav_file_is_in_shares_of_full_scale(tmp_path, kind, full):
    wavfile.write(
        tmp_path / "a.wav", 500, (np.column_stack([FORCE, MOTION]) / 4 * full).astype(kind)
    )
    names = [("channel 1", "full scale"), ("channel 2", "full scale")]
    assert_holds(read(tmp_path / "a.wav"), names, values=(FORCE / 4, MOTION / 4))


def test_a_tdms_file_gives_the_group_with_most_samples_or_that_asked_for(tmp_path):
    nptdms = pytest.importorskip("nptdms")

    def channel(group, name, unit, values, step):
        return nptdms.ChannelObject(
            group, name, values, {"unit_string": unit, "wf_increment": step}
        )

    with nptdms.TdmsWriter(tmp_path / "a.tdms") as file:
        file.write_segment([channel("air", "wind", "m/s", MOTION[:9], 1.0)])
        file.write_segment(
            [channel("hits", *h, v, 0.002) for h, v in zip(PLAIN, (FORCE, MOTION), strict=True)]
        )
    assert_holds(read(tmp_path / "a.tdms"), PLAIN)
    assert_holds(read(tmp_path / "a.tdms", "air"), [("wind", "m/s")], 1.0, [MOTION[:9]])


def save_73(path, **arrays):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name.replace("__", "/")] = np.atleast_2d(array).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


def test_matlab_73_holds_records_and_frfs(tmp_path):
    record = read(save_73(tmp_path / "a.mat", run__force=FORCE, run__y=MOTION, Fs=500.0))
    assert_holds(record, [("force", ""), ("y", "")])
    pairs = np.rec.fromarrays([FORCE, MOTION], names="real,imag")
    (frf,) = read_frf_file(save_73(tmp_path / "h.mat", H=pairs, freq_hz=1 + T)).frfs
    assert frf.values == pytest.approx(FORCE + 1j * MOTION)


def test_the_columns_of_a_force_matrix_are_captures(tmp_path):
    io.savemat(
        tmp_path / "a.mat", {"F": FORCE.reshape(2, 40).T, "y": MOTION.reshape(2, 40), "dt": 0.002}
    )
    record = read(tmp_path / "a.mat", force="F")
    assert_holds(record, [("F", ""), ("y", "")])
    assert record.starts == (40,)


def history(node, direction, code, label, values):
    axes = [(17, "s"), (code, label), (0, "NONE"), (0, "NONE")]
    return "\n".join(
        [
            "    -1\n    58",
            *["NONE"] * 5,
            f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{node:10}{direction:4} {'NONE':10}{0:10}{0:4}",
            f"{2:10}{len(values):10}{1:10}{0:13.5e}{0.002:13.5e}{0:13.5e}",
            *(f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}" for code, unit in axes),
            " ".join(map(str, values)),
            "    -1\n",
        ]
    )


def test_a_universal_file_pools_repeats_and_parts_the_points_of_a_roving_hammer(write):
    hits = [history(n, 3, 13, "N", FORCE) + history(1, -3, 12, "g", MOTION) for n in (1, 2, 1)]
    first, second = read_frf_file(write("a.uff", "".join(hits))).records
    assert [s.dof for s in (*first.signals, *second.signals)] == ["1:z", "1:-z", "2:z", "1:-z"]
    assert first.signals[1].values == pytest.approx(np.tile(MOTION, 2))
    assert second.times == pytest.approx(T)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "time [s],a [g]\n" + rows(T, [*MOTION[:49], "oops", *MOTION[50:]]),
            'line 51, column 2: "oops" is not',
        ),
        ("time [s],a [g]\n" + rows([*T[:49], "lost", *T[50:]], MOTION), 'line 51: "lost" is not'),
        ("time,a [g]\n" + rows(1000 * T, MOTION), "advances by 2, but in what"),
        ("t [s],a [g],t [s],b [g]\n" + rows(T, FORCE, 2 * T, MOTION), "time columns that differ"),
        (history(1, 3, 12, "g", MOTION).replace("  80", " 900"), "time record.*cut short"),
        (
            "t [s],a [g]\n" + rows(T, [f"{v}" if v > 0 else f"{-v}-" for v in MOTION]),
            "is not a number",
        ),
        ("TDSm\x0e\0\0\0", "TDMS file"),
        ("RIFF\0\0\0\0WAVEfmt ", "WAV file"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_a_record_that_cannot_be_read_is_refused_by_its_place(write, text, words):
    with pytest.raises(InputError, match=rf"log\.txt.*{words}"):
        read(write("log.txt", text))


def test_a_missing_reader_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match=r"needs nptdms.*extra `records`"):
        read(write("a.tdms", "TDSm"))


def test_a_record_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "long.csv").open("wb") as file:
        file.truncate(DATA_FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path / "long.csv")
