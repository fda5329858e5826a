"""Narrows the thousands of nodes that a location may take to a few that are worth sizing.

The element is tried at every node on the lowest modes of the original, for a ladder of sizes. The
shortlist has the nodes that come nearest to the frequency goals with the least of it, those to
which each mode or receptance of interest is most sensitive, and others as unlike these as can be.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.common.tolerances import TINY
from optimod.extensions.finite_elements.models import NormalModes, normal_modes, receptance_rows
from optimod.linalg.eigen import undamped_roots
from optimod.structure.element import Tie
from optimod.study.compiled import CompiledStudy
from optimod.study.design_space import DesignSpace

_SHORTLIST, _SHORTLIST_OF_LARGE = 24, 8
_FINALISTS = 150  # that are tried again on a finer ladder
_ROUGH_STEPS, _FINE_STEPS, _BETWEEN_STEPS = 6, 40, 12
_LEAST_SIZE = 1e-3  # of a variable's range: the ladder's first step
_SPARE_MODES = 8  # above the highest of interest
_MOST_PROBES = 8
_CHUNK = 500  # nodes at a time
_RIGID = 1e6  # a tie, as a spring so many times stiffer than the modes
_MISS_WEIGHT = 1e6  # so that missing a frequency by 0.1 % outweighs any saving


def screen_locations(compiled: CompiledStudy) -> None:
    usual = _SHORTLIST_OF_LARGE if compiled.system.is_large else _SHORTLIST
    sizes = {name: v.shortlist or usual for name, v in compiled.study.variables.items()}
    variables = compiled.design_space.variables
    crowded = [name for name, v in variables.items() if len(v.nodes or ()) > sizes[name]]
    if crowded:
        modes = normal_modes(compiled)
        narrowed = {
            name: variables[name].among(_Screen(compiled, name, modes).shortlist(sizes[name]))
            for name in crowded
        }
        compiled.narrow(DesignSpace(compiled.study, variables | narrowed))


class _Screen:
    def __init__(self, compiled: CompiledStudy, name: str, modes: NormalModes) -> None:
        self.compiled, self.name, self.modes = compiled, name, modes
        self.places = list(compiled.variants.places[name])
        count = max(modes.of_interest, default=0) + 1 + _SPARE_MODES
        self.squares, self.motion = modes.squares[:count], modes.motion[:, :count]
        problem = compiled.variants.problem
        written = [*problem.elements, *compiled.variants.modifications.values()]
        self.elements = [
            (element, placed.site)
            for element, placed in zip(written, compiled.system.placed, strict=False)
            if name in element.names() and not element.is_controller
        ]
        self.inner = compiled.system.layout.inner_rows()

    def shortlist(self, size: int) -> list[str]:
        everywhere = np.arange(len(self.places))
        scores, effects = self._try(everywhere, _ROUGH_STEPS)
        usable = np.isfinite(effects.sum(axis=1))
        if not usable.any():
            usable[:] = True  # the study's own checks will say what is wrong
        effects = np.nan_to_num(effects)
        effects /= abs(effects).max(axis=0) + TINY
        chosen: list[int] = []
        if self.modes.asked and np.isfinite(scores).any():
            finalists = np.argsort(scores, kind="stable")[: min(_FINALISTS, usable.sum())]
            best = finalists[np.argsort(self._try(finalists, _FINE_STEPS)[0], kind="stable")]
            chosen += best[: (size + 1) // 2].tolist()
        for effect in effects.T:
            chosen += [
                int(np.argmax(side * effect)) for side in (1, -1) if (side * effect).max() > 0.1
            ]
        chosen = list(dict.fromkeys(chosen))[:size] or [int(usable.argmax())]
        while len(chosen) < min(size, usable.sum()):
            gaps = np.linalg.norm(effects[:, None] - effects[chosen], axis=2).min(axis=1)
            gaps[chosen] = gaps[~usable] = -1
            chosen.append(int(gaps.argmax()))
        return [self.places[i] for i in chosen]

    def _try(self, which: Index, steps: int) -> tuple[Real, Real]:
        """Return each node's score, low if good, and its first-order effects; NaN if unusable."""
        probes = self._receptance_probes()
        count, interest = len(self.squares), self.modes.of_interest
        scores = np.full(len(which), np.inf)
        effects = np.full((len(which), len(interest) + len(probes)), np.nan)
        for index, mass, stiffness in self._changes(which, steps):
            added, stiffer = mass[:, -1, :count, :count], stiffness[:, -1, :count, :count]
            effects[index] = np.column_stack(
                [stiffer[:, k, k] - self.squares[k] * added[:, k, k] for k in interest]
                + [(stiffer - square * added) @ right @ left for square, left, right in probes]
            )
            if self.elements and self.modes.asked:
                modal = np.arange(count)
                mass[..., modal, modal] += 1
                stiffness[..., modal, modal] += self.squares
                with suppress(np.linalg.LinAlgError):  # as when too much is taken away
                    shift = 0.1 * np.sqrt(self.squares[self.modes.rigid])
                    roots = undamped_roots(mass, stiffness, shift, vectors=False)[0]
                    scores[index] = self._score(np.sort(abs(roots), axis=-1) / (2 * np.pi))
        return scores, effects

    def _changes(self, which: Index, steps: int) -> Iterator[tuple[Index, Real, Real]]:
        """Yield some nodes' places in `which`, and what is added to M and K: (nodes, steps, n, n).

        The n coordinates are the modes, and then the elements' own DOFs.
        """
        compiled, count = self.compiled, len(self.squares)
        values = {**compiled.variants.problem.parameters, **compiled.reference}
        for name, variable in compiled.design_space.variables.items():
            if not variable.places:
                low, high, shares = (
                    variable.axis.low,
                    variable.axis.high,
                    np.geomspace(_LEAST_SIZE, 1, steps),
                )
                values[name] = (
                    np.geomspace(low, high, steps)
                    if variable.axis.log
                    else low + (high - low) * shares
                )
        del values[self.name]
        elements = [(element.bound(values), site) for element, site in self.elements]
        owners = {site.owner for _, site in elements}
        own = [row for row, owner in self.inner.items() if owner in owners]
        shapes = np.zeros((compiled.system.layout.size, count + len(own)))
        of_parts = compiled.system.layout.size - len(self.inner)
        shapes[:of_parts, :count] = self.motion[:of_parts]
        shapes[own, count + np.arange(len(own))] = 1
        for start in range(0, len(which), _CHUNK):
            index = np.arange(start, min(start + _CHUNK, len(which)))
            totals = np.zeros((2, len(index), steps, shapes.shape[1], shapes.shape[1]))
            usable = np.ones(len(index), bool)
            for element, site in elements:
                alike = defaultdict(list)
                for i, place in enumerate(which[index]):
                    try:
                        block = element.bound({self.name: self.places[place]}).block_in_place(site)
                    except InputError:
                        usable[i] = False
                        continue
                    alike[len(block.rows)].append((i, block))
                    for tie in block.ties:
                        totals[1, i] += self._tie(shapes, tie)
                for group in alike.values():
                    slots = [i for i, _ in group]
                    basis = shapes[np.array([block.rows for _, block in group], int)][:, None]
                    for total, key in zip(totals, ("mass", "stiffness"), strict=True):
                        matrices = [getattr(block.matrices, key) for _, block in group]
                        if matrices[0] is not None:
                            stack = np.reshape(matrices, (len(group), -1, *matrices[0].shape[-2:]))
                            total[slots] += basis.mT @ stack @ basis
            usable &= np.isfinite(totals).all(axis=(0, 2, 3, 4))
            if usable.any():
                yield index[usable], totals[0, usable], totals[1, usable]

    def _tie(self, shapes: Real, tie: Tie) -> Real:
        gap = (list(tie.values()) if isinstance(tie, Mapping) else [-1.0, 1.0]) @ shapes[list(tie)]
        return _RIGID * self.squares[-1] * np.outer(gap, gap) / np.square(self.motion).max()

    def _receptance_probes(self) -> list[tuple[float, Real, Real]]:
        """Return ω² and the modal responses at both ends, for each receptance that a goal reads."""
        probes = []
        for goal in (goal.bound(self.compiled.reference) for goal in self.compiled.goals):
            for hertz in goal.frequencies_of_interest()[:_MOST_PROBES]:
                square = (2 * np.pi * hertz) ** 2
                for rows in map(list, receptance_rows(goal, self.compiled.system)):
                    if not self.inner.keys() & rows:
                        gains = (1 / (self.squares - square * (1 - 0.02j) + TINY)).real
                        left, right = gains * self.motion[rows]
                        probes.append((square, left, right))
        return probes[:_MOST_PROBES]

    def _score(self, hertz: Real) -> Real:
        """From (nodes, steps, modes): the least miss along the ladder, then the least cost."""
        logs = np.log(np.nan_to_num(hertz, nan=1e30) + TINY)
        shares = np.linspace(0, 1, _BETWEEN_STEPS, endpoint=False)[:, None]
        rises = np.diff(logs, axis=1)[:, :, None]
        fine = (logs[:, :-1, None] + shares * rises).reshape(len(logs), -1, logs.shape[-1])
        # A narrow window may lie between two sizes that were tried.
        slack = np.repeat(abs(rises[:, :, 0]), _BETWEEN_STEPS, axis=1) / (2 * _BETWEEN_STEPS)
        fine, slack = (np.hstack([fine, logs[:, -1:]]), np.hstack([slack, slack[:, -1:]]))
        size = np.linspace(0, 1, fine.shape[1])
        total, pushed = np.zeros(fine.shape[:2]), False
        for place, asked, goal in self.modes.asked:
            low, high = np.log(np.maximum(asked.window, TINY))
            own = slice(None) if place is None else slice(place, place + 1)
            outside = np.maximum(low - fine[..., own], fine[..., own] - high)
            if asked.role == "forbidden":
                miss = np.maximum(-outside, 0).sum(axis=-1)
            else:
                miss = np.maximum(outside - slack[..., own], 0).min(axis=-1)
            total += _MISS_WEIGHT * miss**2
            if place is not None and asked.window == (0, np.inf):
                total, pushed = total + (-1 if goal.maximizes else 1) * fine[..., place], True
        return (total + (0 if pushed else size)).min(axis=1)
