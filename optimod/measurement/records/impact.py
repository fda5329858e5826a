"""FRFs from the hits of an instrumented hammer.

No exponential window is put on the response, so no damping is added. Ringing that outlasts its
record is continued by its own fitted decay instead.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError
from optimod.measurement.records import decay
from optimod.measurement.records.hits import Hit, choose_hits
from optimod.measurement.records.pulses import Blow
from optimod.measurement.records.sampling import Samples
from optimod.measurement.records.spectra import Averages, Estimate

_EXCITED = 0.01  # of the force's largest power: 20 dB down
_LEFT = 0.02  # of a mode's amplitude, above which a hit has not died away
_CLEAR = 0.05  # of the strongest mode
_MOST_RESTORED = 0.1  # of an impulse or a response; beyond it, the level is a guess
_PRETRIGGER = 256  # samples
_ODD = 0.2  # the least difference of one hit's FRF from the others'


class ImpactTest:
    """Channel 0 of the samples is the force. `clipped` has each channel's clipped samples."""

    def __init__(self, samples: Samples, blows: list[Blow], clipped: list[Index]) -> None:
        self.samples, self.clipped = samples, clipped
        self.blows: dict[Hit, Blow] = {}
        for blow, after in zip(blows, [*blows[1:], None], strict=True):
            first, stop = samples.capture(blow.peak)
            stop = min(stop, after.start) if after else stop
            if (lead := blow.start - first) < min(_PRETRIGGER, (stop - first) / 10):
                # A triggered capture is taken whole, and so has the lines that an analyser gives.
                blow = replace(blow, start=first, force=np.pad(blow.force, (lead, 0)))
            self.blows[self._judge(Hit(blow.start, blow.peak, blow.end + 2, stop), blow)] = blow
        self.hits = list(self.blows)
        self.length = choose_hits(self.hits, samples, first=1)
        self._doubts: list[float] = []

    def _judge(self, hit: Hit, blow: Blow) -> Hit:
        if blow.rebound:
            hit.spoil("double_hit", f"a second pulse of {blow.rebound:.0%}")
        if blow.ringing:
            hit.spoil("ringing_force", f"it swings back by {blow.ringing:.0%}")
        if blow.width < 3:
            hit.spoil("short_pulse", f"{blow.width} sample{'s' * (blow.width > 1)} wide")
        if blow.begun:
            hit.spoil("no_pretrigger", "the record starts within its pulse")
        for channel, samples in enumerate(self.clipped):
            if len(at := hit.among(samples)):
                level = abs(float(self.samples.channels[channel][hit.start + at[0]]))
                seen = f"{len(at)} sample{'s' * (len(at) > 1)} at {level:.3g}"
                hit.spoil("clipping" if channel else "clipped_force", seen)
        return hit

    def estimate(self, top: float | None) -> Estimate:
        """Return H1, up to `top` in Hz or else as far as the hits excite."""
        used = [hit for hit in self.hits if hit.used]
        if not used:
            raise InputError("no hit can be used.")
        spectra = {hit: self._spectra(hit) for hit in used}
        lines = np.fft.rfftfreq(self.length)
        power = sum(abs(force) ** 2 for force, _ in spectra.values())
        reach = lines[power > _EXCITED * np.max(power)].max()
        reach = min([reach, *(0.7 / p for hit in used if (p := self.blows[hit].ring_period))])
        kept = (lines > 1.5 / self.length) & (lines <= min(reach, decay.USABLE))
        self._rule_out_odd_hits({h: (f[kept], y[:, kept]) for h, (f, y) in spectra.items()})
        sums = Averages()
        for hit in (hit for hit in used if hit.used):
            sums.add(*spectra[hit])
            blow = self.blows[hit]
            self._doubts += [blow.area_doubt, 0.1 * blow.begun, 0.2 * (blow.width < 3)]
        if top:
            kept |= (lines > reach) & (lines <= top * self.samples.step + 1 / self.length)
        return sums.h1(lines / self.samples.step, kept & (power > 0), max(self._doubts))

    def _spectra(self, hit: Hit) -> tuple[Complex, Complex]:
        force = self._force(hit)
        responses = self._responses(hit, force)
        free = hit.free - hit.start
        if self._rings_on:
            poles = self._poles
            responses -= self._carried_into(hit)
            sizes = decay.amplitudes(poles, responses[:, free:])
            # All that would follow the segment, folded onto it as the transform would fold it.
            left = np.exp(poles * self.length)
            responses += decay.ringing(poles, sizes / (1 - left), self.length - free, self.length)
            clear = (abs(sizes) > _CLEAR * abs(sizes).max(initial=0)).any(axis=0)
            if (most := abs(left[clear]).max(initial=0)) > _LEFT:
                hit.spoil("cut_short", f"a mode still has {most:.0%} of its amplitude")
                self._doubts.append(0.03 * most / (1 - most))
        return np.fft.rfft(force, self.length), np.fft.rfft(responses)

    def _force(self, hit: Hit) -> Real:
        """Return the windowed force; a clipped top is restored from its flanks."""
        force = self.blows[hit].force.copy()
        lost = hit.among(self.clipped[0], hit.start + len(force))
        for run in np.split(lost, np.flatnonzero(np.diff(lost) > 1) + 1) if len(lost) else ():
            reach = max(len(run) // 4, 2)
            flanks = np.r_[run[0] - reach : run[0], run[-1] + 1 : run[-1] + 1 + reach]
            flanks = flanks[(flanks >= 0) & (flanks < len(force))]
            flanks = flanks[abs(force[flanks]) > 0.15 * abs(force[run[0]])]
            impulse = force.sum()
            if len(flanks) < 3 or not flanks[0] < run[0] < flanks[-1]:
                self._doubts.append(np.inf)
                continue
            top = np.polyval(np.polyfit(flanks - run[0], force[flanks], 2), run - run[0])
            force[run] = np.where(abs(top) > abs(force[run]), top, force[run])
            self._doubt_restored(1 - impulse / force.sum())
        return force

    def _responses(self, hit: Hit, force: Real) -> Real:
        """Return (responses, samples), with the clipped and the missing samples mended."""
        responses = self._segment(hit)
        unknown = [self._unknown(hit, n, self.length) for n in range(len(responses))]
        if not any(map(len, unknown)):
            return responses
        mended, free = responses.copy(), hit.free - hit.start
        for _ in range(3):  # each mending sharpens the poles for the next
            poles = decay.ringing_poles(mended[:, free:])
            for row, raw, lost in zip(mended, responses, unknown, strict=True):
                if len(lost):
                    row[:] = decay.mend(poles, force, raw, ~np.isin(np.arange(len(raw)), lost))
        if "clipping" in hit.flaws:
            change = np.linalg.norm(mended - responses, axis=1) / np.linalg.norm(mended, axis=1)
            self._doubt_restored(change.max() / 4)
        return mended

    def _doubt_restored(self, share: float) -> None:
        self._doubts.append(np.inf if share > _MOST_RESTORED else share / 2)

    def _segment(self, hit: Hit) -> Real:
        """Return the responses without offset and drift; the weights keep the ringing out of it."""
        responses = self.samples.cut(hit.start, hit.start + self.length, first=1)
        weights, ramp = np.hanning(self.length) ** 2, np.linspace(-1, 1, self.length)
        for shape in (np.ones(self.length), ramp):
            responses -= np.outer(responses @ (weights * shape) / (weights @ shape**2), shape)
        return responses

    def _unknown(self, hit: Hit, response: int, length: int) -> Index:
        lost = np.union1d(self.clipped[response + 1], self.samples.missing)
        return hit.among(lost, hit.start + length)

    @cached_property
    def _decays(self) -> Real:
        used = [hit for hit in self.hits if hit.used][:6]
        free = max(hit.free - hit.start for hit in used)
        if "clipping" in used[0].flaws:
            last = max(hit.among(lost).max(initial=0) for hit in used for lost in self.clipped)
            free = max(free, min(last + 1, self.length // 2))
        if self.length - free < decay.FEWEST_SAMPLES:
            raise InputError("the hits are too close together, or the record is too short.")
        return np.vstack([self._segment(hit)[:, free:] for hit in used])

    @cached_property
    def _rings_on(self) -> bool:
        """Whether a hit outlasts its segment, or comes so soon that the one before may."""
        soon = any(
            hit.used and before.stop == hit.start and before.stop - before.free < self.length / 2
            for before, hit in zip(self.hits, self.hits[1:], strict=False)
        )
        return soon or decay.still_rings(self._decays)

    @cached_property
    def _poles(self) -> Complex:
        return decay.ringing_poles(self._decays)

    def _carried_into(self, hit: Hit) -> Real | float:
        """Return what earlier hits leave ringing in this one's segment."""
        place, first = self.hits.index(hit), self.samples.capture(hit.peak)[0]
        first = max(first, hit.start - self.length, self.hits[place - 1].free if place else 0)
        count = hit.start - first
        if count < decay.FEWEST_SAMPLES or not len(self._poles):
            return 0.0
        before = self.samples.cut(first, hit.start, first=1)
        lost = np.concatenate([*self.clipped[1:], self.samples.missing]) - first
        sizes = decay.amplitudes(self._poles, before, ~np.isin(np.arange(count), lost))
        # A short quiet lead-in would only lend its noise; and captures may be joined unmarked.
        last = min(count, max(int(2 * np.pi / self._poles.imag.min()), 16))
        seen, fitted = before[:, -last:], decay.ringing(self._poles, sizes, count - last, last)
        if (seen - fitted).var(axis=1).sum() > 0.9 * seen.var(axis=1).sum() or count < 2 * last:
            return 0.0
        carried = decay.ringing(self._poles, sizes, count, self.length)
        if (share := carried.std() / self._segment(hit).std()) > _LEFT:
            hit.spoil("overlap", f"{share:.0%} of the response")
        return carried

    @staticmethod
    def _rule_out_odd_hits(spectra: dict[Hit, tuple[Complex, Complex]]) -> None:
        """Leave out a hit that the others outvote: one on another spot, or a knock on the bench."""
        if len(spectra) < 2:
            return
        ratios = np.array([y / np.where(f == 0, 1, f) for f, y in spectra.values()])
        usual = np.median(ratios.real, axis=0) + 1j * np.median(ratios.imag, axis=0)
        strengths = np.array([np.linalg.norm(f) for f, _ in spectra.values()])
        if len(spectra) == 2 and strengths.min() < strengths.max() / 3:
            usual = ratios[strengths.argmax()]
        weights = abs(usual) * np.min([abs(f) for f, _ in spectra.values()], axis=0) ** 2
        gaps = (weights * abs(ratios - usual)).sum(axis=(1, 2)) / (weights * abs(usual)).sum()
        for hit, gap in zip(spectra, gaps, strict=True):
            if gap > (0.8 if len(gaps) == 2 and not gaps.all() else max(_ODD, 4 * np.median(gaps))):
                hit.rule_out("odd_hit", f"by {gap:.0%}")
