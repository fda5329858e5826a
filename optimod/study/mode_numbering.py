"""Draws the designs from which a study learns what no variable changes about its modes."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from optimod.analysis.modal.mode_numbering import ModeNumbering, Spectra
from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Spectrum
from optimod.common.errors import ImpossibleDesign, InputError
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Design, Variants, split_batch
from optimod.structure.system import System
from optimod.study.design_space import DesignSpace

_SAMPLES = 3
_TRIES = 12


def number_modes(
    variants: Variants,
    design_space: DesignSpace,
    reference: System,
    original: Callable[[], FullBatch],
    every_root: bool,
) -> ModeNumbering:
    """Return a study's rule for mode numbers. Nothing is solved until a number is asked for."""
    count = 1 if reference.is_large or not design_space.variables else _SAMPLES
    designs = _random_designs(design_space)

    @cache
    def system(sample: int) -> System:
        for design in designs[sample::count] if design_space.variables else ():
            with suppress(ImpossibleDesign):
                return variants.system(design)
        return reference

    def spectra(sample: int) -> Spectra:
        return cache(lambda speed: Spectrum(system(sample), speed))

    @cache
    def original_size() -> int | None:
        with suppress(InputError):  # it may be no structure without its modifications
            if not _joins_parts(reference, variants):
                original().spectrum().table(Wanted(mode=1))
                return original().system.size
        return None

    return ModeNumbering(
        [spectra(sample) for sample in range(count)],
        lambda speed: original().spectrum(0, speed),
        lambda: (original_size() is not None, original_size() == reference.size),
        banded=reference.band[0] > 0,
        every_root=every_root,
    )


def _random_designs(design_space: DesignSpace) -> list[Design]:
    """Avoid the bounds, where a spring may vanish, and the levels, where two may be equal."""
    space, generator = design_space.space, np.random.default_rng(0)
    shares = generator.uniform(0.2, 0.95, (_TRIES, space.size))
    if (space.least == space.most).any():
        # Variables that are tied to each other may keep a symmetry that each alone would break.
        return split_batch(design_space.batch(space.settled(shares)))
    columns = {
        name: generator.choice(list(variable.places), _TRIES)
        if variable.places
        else variable.axis.inside(share)
        for (name, variable), share in zip(design_space.variables.items(), shares.T, strict=True)
    }
    return split_batch(columns)


def _joins_parts(system: System, variants: Variants) -> bool:
    starts = sorted(system.layout.first_coordinate.values())
    of_parts = set(system.layout.part_rows())
    for placed in system.placed:
        rows = of_parts.intersection(placed.block.touched_rows)
        parts = set(np.searchsorted(starts, list(rows), side="right"))
        if placed.site.owner in variants.modifications and len(parts) > 1:
            return True
    return False
