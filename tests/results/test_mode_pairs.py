from optimod.analysis.modal.modes import Mode
from optimod.results.mode_pairs import paired_modes
from optimod.results.result import ModeLists


def paired(before, after, **keys):
    lists = ([Mode(float(f), 0.0, "bending", None) for f in each] for each in (before, after))
    pairs = paired_modes(ModeLists(**dict(zip(("before", "after"), lists, strict=True)), **keys))
    return [
        (name[-1], old and old.frequency_hz, new and new.frequency_hz) for name, old, new in pairs
    ]


def test_a_repeated_pair_is_listed_once_unless_it_splits():
    found = paired([80, 80, 260, 260, 400, 400], [80, 95, 250, 250])
    assert found == [("1", 80, 80), ("2", 80, 95), ("3", 260, 250), ("4", 400, None)]


def test_an_absorbers_mode_does_not_shift_all_those_above_it():
    found = paired([70, 70, 189, 189, 391, 391], [64, 70, 78, 188, 188, 390, 390], added=1)
    assert found == [
        ("1", 70, 64),
        ("2", 70, 70),
        ("3", None, 78),
        ("4", 189, 188),
        ("5", 391, 390),
    ]


def test_without_added_modes_a_large_shift_is_taken_as_it_is():
    assert paired([100, 200, 400], [50, 100, 200]) == [
        ("1", 100, 50),
        ("2", 200, 100),
        ("3", 400, 200),
    ]
