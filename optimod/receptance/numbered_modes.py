"""A numbered mode of many undamped designs at rest, from their lowest few roots alone.

A design is answered only where it is certain that its whole table of modes would give the same
roots that number. The others are left to the eigen-solve.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from optimod.analysis.modal.mode_counting import CLASSES, Repeats, Slots
from optimod.analysis.modal.mode_numbering import ModeNumbering
from optimod.analysis.modal.mode_table import SAME_FREQUENCY, Wanted
from optimod.common.arrays import Index, Mask, Real
from optimod.receptance.condensed import CondensedModel
from optimod.receptance.low_modes import FixedModes, LowModes, Source, plan_iteration
from optimod.structure.system import FAMILIES

# Below these, in designs and in entries of their matrices, an iteration's fixed cost does not pay.
_FEW_DESIGNS, _LITTLE_WORK = 64, 25_000
_WORTHWHILE = 0.5  # the share of the probes that it must answer


def mode_sources(model: CondensedModel, wanted: Wanted, designs: int) -> list[Source]:
    """Return what gives each group's lowest modes; nothing if the eigen-solve is the better."""
    shared, numbering = model.at(0.0), model.variants.numbering
    asked = shared.cache.get_or_make(LowModes, set)  # one iteration serves all the goals
    asked.add(wanted)
    # Where roots that count as one can part, as with scatter, their numbers are never certain.
    if designs < _FEW_DESIGNS or model.roots_a_mode > 1 or not numbering:
        return []
    groups = shared.with_family(wanted.family)
    if model.system.band != (0, np.inf) or not all(group.conservative for group in groups):
        return []
    models = [shared.for_modes(group, wanted) for group in groups]
    if designs * max((each.size**2 for each in models if each), default=0) < _LITTLE_WORK:
        return []

    def try_on_probes() -> list[Source]:
        sources: list[Source] = []
        for group, each in zip(groups, models, strict=True):
            if each is None:
                sources.append(FixedModes(shared.fixed_modes(group, wanted)))
                continue
            key, plan = (
                (each, frozenset(asked)),
                partial(plan_iteration, each, shared.probes, asked),
            )
            if not (planned := shared.cache.get_or_make(key, plan)):
                return []
            sources += planned
        certain = pick_mode([each.solve(shared.probes) for each in sources], wanted, numbering)[2]
        return sources if certain.mean() > _WORTHWHILE else []

    return shared.cache.get_or_make((wanted, frozenset(asked), *models), try_on_probes)


def pick_mode(
    groups: Sequence[LowModes], wanted: Wanted, numbering: ModeNumbering
) -> tuple[Real, Real, Mask]:
    """Return the lowest and the highest root (rad/s) of a mode, and where they are certain."""
    asked = np.array([FAMILIES.index(wanted.family)] if wanted.family else range(CLASSES))
    complete_to = np.min([group.complete_to for group in groups], axis=0)[:, None]
    frequencies = np.hstack([group.frequencies for group in groups])
    classes = np.hstack([group.classes for group in groups])
    classes[(frequencies >= complete_to) | (wanted.family is not None) & (classes != asked[0])] = -1
    frequencies = np.where(classes < 0, complete_to, frequencies)
    each, order = np.arange(len(classes)), np.argsort(frequencies, axis=1, kind="stable")
    frequencies, classes = frequencies[each[:, None], order], classes[each[:, None], order]

    # Designs whose roots come in the same order of classes have the same numbers.
    rows = np.ascontiguousarray(classes, np.int8).view(f"V{classes.shape[1]}")[:, 0]
    _, examples, kinds = np.unique(rows, return_index=True, return_inverse=True)
    repeats = numbering.repeats(wanted, 0.0)
    numbers = np.minimum(_numbers(classes[examples], asked, repeats), wanted.mode + 1)
    steps = np.diff(numbers, axis=1)
    whole = (numbers[:, 0] == 1) & (numbers[:, -1] > wanted.mode) & (steps >= 0).all(axis=1)
    certain = whole[kinds]
    # A root that has fallen to 0 Hz keeps its number.
    if (rigid := np.sum([group.rigid for group in groups], axis=0)).any():
        fallen = rigid - numbering.roots_below_mode_1(wanted, 0.0)
        certain &= np.maximum(fallen[:, asked], 0).sum(axis=1) < 0.25
    first, last = (numbers < wanted.mode).sum(axis=1), (numbers <= wanted.mode).sum(axis=1) - 1
    if repeats.firsts:
        # Where a pair has parted, or two modes meet, roots further up have a say in the numbers.
        apart = np.hstack([frequencies[:, 1:], complete_to]) > frequencies * (1 + SAME_FREQUENCY)
        certain &= ~((apart != (steps > 0)[kinds]) & (numbers[kinds, :-1] <= wanted.mode)).any(
            axis=1
        )
    first, last = (np.where(whole, column, 0)[kinds] for column in (first, last))
    return frequencies[each, first], frequencies[each, last], certain


def _numbers(classes: Index, asked: Index, repeats: Repeats) -> Index:
    """Number rising roots by their classes (rows, roots), in which −1 fills the end.

    There, and in one more column, stands the lowest number that an unseen root could have.
    """
    rows, width = classes.shape
    classes = np.hstack([classes, np.tile(asked, (rows, 1))])
    ranks = np.tril(classes[:, :, None] == classes[:, None], -1).sum(axis=2)
    # Only the order of the roots matters to their numbers.
    numbers = repeats.numbers(
        Slots(np.where(classes < 0, np.inf, 1.0), classes % CLASSES, ranks, ranks)
    )
    unseen = numbers[:, width:].min(axis=1, keepdims=True)
    return np.hstack([np.where(classes < 0, unseen, numbers)[:, :width], unseen])
