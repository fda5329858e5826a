"""Gains from receptances, by linear equations (Ram and Mottershead; Tsai, section 4.3).

Each condition says: when the sensors read w e^(st), the actuators must give u e^(st). That is
(G + sP)ᵀw = u, which is linear in the gains. A kept mode is its own shape with u = 0. With several
actuators a pole or a zero allows many pairs (w, u), and the choice among them lowers the gain.
"""

from dataclasses import dataclass, replace

import numpy as np

from optimod.common.arrays import Complex, Real

_RANK = 1e-11  # singular values below this share of the largest are round-off
_EXACT = 1e-9  # relative residual
_DESCENTS, _CORRECTIONS = 30, 8


@dataclass(frozen=True)
class Condition:
    """Some mix z of the columns must satisfy (G + sP)ᵀ readings z = inputs z."""

    s: Complex  # (designs,)
    readings: Complex  # (designs, sensors, k)
    inputs: Complex  # (designs, actuators, k)
    times: int = 1  # the number of independent mixes: 2 places a repeated pole

    @property
    def settled(self) -> bool:
        return self.readings.shape[2] == self.times

    def mix_columns(self, mixes: Complex) -> "Condition":
        return replace(self, readings=self.readings @ mixes, inputs=self.inputs @ mixes)


def pole_at(s: Complex, receptance: Complex, times: int = 1) -> Condition:
    """`receptance` is (designs, sensors, actuators): the inputs u make the motion H(s)Bu."""
    count = receptance.shape[2]
    return Condition(s, receptance, np.broadcast_to(np.eye(count), (len(s), count, count)), times)


def zero_at(s: Complex, receptance: Complex) -> Condition:
    """`receptance` has the response in one more row, and the excitation in one more column."""
    silent = np.linalg.svd(receptance[:, -1:])[2][:, 1:].conj().mT  # loads that leave it still
    readings = receptance[:, :-1] @ silent
    # An actuator at the excitation can cancel the force, which no gains can ask of it.
    idle = _norm(readings) <= 1e-9 * _norm(receptance)
    usable = ~idle[:, None, None]
    return Condition(s, usable * readings, usable * silent[:, :-1])


def mode_kept(s: Complex, shape: Complex, actuators: int) -> Condition:
    return Condition(s, shape[:, :, None], np.zeros((len(s), actuators, 1)))


def least_gains(conditions: list[Condition], omega: float) -> Real:
    """Return G and P as (designs, 2, sensors, actuators), with the least ‖G‖² + ω²‖P‖².

    Where the conditions cannot all hold, the gains meet them by least squares.
    """
    # In units of the structure's own dynamic stiffness, readings and inputs are of one size.
    sizes = [_norm(c.inputs) / (_norm(c.readings) + 1e-100) for c in conditions]
    stiffness = np.max(sizes, axis=0)[:, None, None].clip(1e-100, 1e50)
    scaled = [_balance(c, stiffness, omega) for c in conditions]
    if all(c.settled for c in scaled):
        gains = _solve_least_norm(scaled)[0]
    else:
        gains = _best([trial for start in _starts(scaled) for trial in _descent(scaled, start)])
    gains = (stiffness * gains).reshape(len(gains), 2, -1, gains.shape[2])
    gains = np.where(abs(gains) > 1e-14 * abs(gains).max(axis=(1, 2, 3), keepdims=True), gains, 0)
    return gains / np.array([1, omega])[:, None, None]


def _norm(matrices: Complex) -> Real:
    return np.linalg.norm(matrices, axis=(1, 2))


def _balance(condition: Condition, stiffness: Real, omega: float) -> Condition:
    """Return the condition on X = [G; ωP]/stiffness, which is Xᵀ readings z = inputs z."""
    readings, count = condition.readings, condition.inputs.shape[1]
    state = np.concatenate([readings, readings * (condition.s / omega)[:, None, None]], axis=1)
    both = np.concatenate(
        [state * (stiffness if condition.inputs.any() else 1), condition.inputs], 1
    )
    both = np.linalg.qr(both)[0] * (_norm(both) > 0)[:, None, None]
    return replace(condition, readings=both[:, :-count], inputs=both[:, -count:])


def _equations(conditions: list[Condition]) -> tuple[Real, Real]:
    """The real and imaginary parts stand for the conjugate condition too, so the gains are real."""
    left = np.concatenate([c.readings.mT for c in conditions], axis=1)
    right = np.concatenate([c.inputs.mT for c in conditions], axis=1)
    return _real(left), _real(right)


def _real(rows: Complex) -> Real:
    return np.concatenate([rows.real, rows.imag], axis=1)


def _solve_least_norm(conditions: list[Condition]) -> tuple[Real, Real]:
    """Return the gains of least norm for settled conditions, and the relative residual."""
    left, right = _equations(conditions)
    inverse = np.linalg.pinv(left, _RANK)
    gains = inverse @ right
    gains += inverse @ (right - left @ gains)
    return gains, _norm(left @ gains - right) / (_norm(right) + 1e-100)


def _starts(conditions: list[Condition]) -> list[Real]:
    """Return gains for the inputs that move the sensors most, and for two generic choices."""
    generator, starts = np.random.default_rng(0), []
    count = conditions[0].inputs.shape[1]
    for direction in (None, np.linalg.qr(generator.normal(size=(count, count)))[0], "each"):
        chosen = []
        for c in conditions:
            if c.settled:
                chosen.append(c)
            elif direction is None:
                chosen.append(
                    c.mix_columns(np.linalg.svd(c.readings)[2].conj().mT[:, :, : c.times])
                )
            else:
                mixes = (
                    generator.normal(size=(count, count))
                    if isinstance(direction, str)
                    else direction
                )
                chosen.append(
                    c.mix_columns(np.linalg.qr(np.linalg.pinv(c.inputs) @ mixes[:, : c.times])[0])
                )
        starts.append(_solve_least_norm(chosen)[0])
    return starts


def _descent(conditions: list[Condition], gains: Real) -> list[tuple[Real, Real]]:
    """Return exact solutions for the mixes of the start, and of the least gain near it."""
    first = _solve_least_norm(_linearise(conditions, gains)[0])
    pace, last = np.full((len(gains), 1, 1), 0.7), 0 * gains
    for left_over in range(_DESCENTS + _CORRECTIONS, 0, -1):
        _, left, right = _linearise(conditions, gains)
        inverse, flat = np.linalg.pinv(left, _RANK), gains.reshape(len(gains), -1, 1)
        onto = (inverse @ (right - left @ flat)).reshape(gains.shape)
        along = (inverse @ (left @ flat) - flat).reshape(gains.shape)
        pace = np.where((along * last).sum(axis=(1, 2), keepdims=True) < 0, pace / 2, pace)
        # Each design stops on its own, so that its gains do not depend on the rest of the batch.
        falling = (_norm(along) > 1e-4 * _norm(gains)) & (left_over > _CORRECTIONS)
        gains, last = gains + onto + falling[:, None, None] * pace * along, along
        if not falling.any() and (_norm(onto) <= 1e-13 * _norm(gains)).all():
            break
    return [first, _solve_least_norm(_linearise(conditions, gains)[0])]


def _linearise(conditions: list[Condition], gains: Real) -> tuple[list[Condition], Real, Real]:
    """Settle each condition on the mix that `gains` come nearest to meeting.

    Also return the equations on the flattened gains that keep the conditions to first order.
    """
    settled, lefts, rights = [], [], []
    count = gains.shape[2]
    for c in conditions:
        across = np.broadcast_to(np.eye(count), (len(gains), count, count))
        if not c.settled:
            outer, _, inner = np.linalg.svd(c.inputs - gains.mT @ c.readings)
            across = outer[:, :, -c.times :].conj()
            c = c.mix_columns(inner[:, -c.times :].conj().mT)
        settled.append(c)
        products = np.einsum("dik,djl->dklij", c.readings, across)
        lefts.append(products.reshape(len(gains), -1, gains[0].size))
        rights.append((c.inputs.mT @ across).reshape(len(gains), -1, 1))
    return settled, _real(np.concatenate(lefts, axis=1)), _real(np.concatenate(rights, axis=1))


def _best(trials: list[tuple[Real, Real]]) -> Real:
    """Return each design's least gains among the exact ones; or else those that come nearest."""
    gains, residuals = (np.array(each) for each in zip(*trials, strict=True))
    exact = residuals <= _EXACT
    sizes = np.where(exact, np.linalg.norm(gains, axis=(2, 3)), np.inf)
    choice = np.where(exact.any(axis=0), sizes.argmin(axis=0), residuals.argmin(axis=0))
    return gains[choice, np.arange(len(choice))]
