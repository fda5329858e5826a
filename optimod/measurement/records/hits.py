"""The hits of a test, their flaws, and the choice of those to use."""

from dataclasses import dataclass, field

import numpy as np

from optimod.common.arrays import Index
from optimod.measurement.checks import Finding, some_of
from optimod.measurement.records.decay import FEWEST_SAMPLES, ringing_length
from optimod.measurement.records.sampling import Samples

# How much each flaw spoils a hit. Only the least spoilt hits are used; 0 is allowed for in full.
_HARM = {"double_hit": 1, "gap": 2, "no_pretrigger": 2, "clipping": 3, "clipped_force": 4}
_NEVER = 5
_ENOUGH = 32  # hits; more averages gain nothing
_SHORTEST = 4096  # samples that are kept, however soon the ringing ends


@dataclass(eq=False)
class Hit:
    """Places are samples of the record."""

    start: int
    peak: int
    free: int  # the first sample of the free decay
    stop: int  # where the next hit or the end comes
    flaws: dict[str, str] = field(default_factory=dict)  # a word for each, and what was seen
    harm: int = 0
    used: bool = False

    def spoil(self, flaw: str, seen: str, harm: int | None = None) -> None:
        self.flaws[flaw] = seen
        self.harm = max(self.harm, _HARM.get(flaw, 0) if harm is None else harm)

    def rule_out(self, flaw: str, seen: str) -> None:
        self.spoil(flaw, seen, _NEVER)
        self.used = False

    def among(self, samples: Index, stop: int | None = None) -> Index:
        """Return those of some samples of the record that are in this hit, counted from `start`."""
        return samples[(samples >= self.start) & (samples < (stop or self.stop))] - self.start


def choose_hits(hits: list[Hit], samples: Samples, first: int) -> int:
    """Mark the hits to use, and return their common length. Responses begin at channel `first`."""
    needed = dict.fromkeys(hits, 0)
    for hit in hits:
        if hit.stop - hit.free < FEWEST_SAMPLES:
            hit.rule_out("cut_short", "almost nothing is recorded after it")
            continue
        needed[hit] = ringing_length(samples.channels[first:], hit.free, hit.stop)
        if len(lost := hit.among(samples.missing, min(hit.free + 2 * needed[hit], hit.stop))):
            in_pulse = first and lost[0] < hit.free - hit.start
            (hit.rule_out if in_pulse else hit.spoil)("gap", f"{len(lost)} samples are missing")
    whole = [hit for hit in hits if hit.harm < _NEVER]
    if not whole:
        return 0
    usual = np.median([hit.stop - hit.start for hit in whole])
    ring = max(needed.values())
    for hit in whole:
        if hit.stop - hit.start < min(0.6 * usual, 1.5 * ring):
            seen = f"only {(hit.stop - hit.start) * samples.step:.3g} s is recorded after it"
            hit.spoil("cut_short", seen, 2)
    least = min(hit.harm for hit in whole)
    used = [hit for hit in whole if hit.harm == least][:_ENOUGH]
    for hit in used:
        hit.used = True
    wanted = max(_SHORTEST, *(hit.free - hit.start + 4 * needed[hit] for hit in used))
    return min(wanted, *(hit.stop - hit.start for hit in used))


_WORDS = {
    "double_hit": ("a double hit", "both pulses are kept in the force"),
    "gap": ("a gap", "the fitted ringing fills it"),
    "no_pretrigger": ("no pre-trigger", "so the level is uncertain"),
    "clipping": ("a clipped response", "so the level is uncertain; hit more softly"),
    "clipped_force": ("a clipped force", "so the level is uncertain; hit more softly"),
    "ringing_force": ("a ringing force channel", "the force window allows for it"),
    "short_pulse": ("too short a pulse", "so level and phase are unreliable; sample faster"),
    "cut_short": ("a ring-down that is cut short", "the fitted ringing continues it"),
    "overlap": ("ringing left from the hit before", "that is subtracted"),
    "odd_hit": ("an FRF unlike the others'", ""),
    "no_ring_down": ("no ring-down", ""),
}


def hit_findings(hits: list[Hit]) -> list[Finding]:
    """Say which hits are used, and name each flaw once."""
    used = [str(n) for n, hit in enumerate(hits, 1) if hit.used]
    which = f": {some_of(used)}" if 0 < len(used) < len(hits) else ""
    count = f"{len(used)} of {len(hits)} hit{'s' * (len(hits) > 1)} used{which}."
    count += " More would gain nothing." * (len(used) == _ENOUGH < len(hits))
    findings = [Finding("hits", bool(used), count)]
    for flaw, (name, remedy) in _WORDS.items():
        # A flaw that a used hit has too is not why the others were left out.
        kept = any(hit.used and flaw in hit.flaws for hit in hits)
        numbered = (each for each in enumerate(hits, 1) if each[1].used == kept)
        if have := {str(n): hit.flaws[flaw] for n, hit in numbered if flaw in hit.flaws}:
            first, seen = next(iter(have.items()))
            subject = f"Hits {some_of([*have])} have" if len(have) > 1 else f"Hit {first} has"
            fate = ("; ", ", ")[remedy.startswith("so ")] + remedy if kept else "; left out"
            findings.append(Finding(flaw, False, f"{subject} {name} ({seen}){fate}."))
    return findings
