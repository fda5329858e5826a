"""The order in which jobs go to workers: the longest first, so that none waits idle at the end."""

import math
import time
from collections import deque
from collections.abc import Hashable, Sequence
from itertools import takewhile

from optimod.parallel.runner import KEPT_MODELS

Kind = tuple[int, Hashable]  # a study's place, and what else makes jobs take equally long


class Backlog:
    """Learns how long each kind of job takes from the first to end. Kinds come study by study."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        self._kinds = kinds
        self._waiting: dict[Kind, deque[int]] = {}
        for job, kind in enumerate(kinds):
            self._waiting.setdefault(kind, deque()).append(job)
        self._started: dict[int, float] = {}
        self._tried: set[Kind] = set()
        self._seconds: dict[Kind, float] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def take(self) -> int:
        # Only from as many studies as a worker keeps built.
        last = next(iter(self._waiting))[0] + KEPT_MODELS
        kinds = takewhile(lambda kind: kind[0] < last, self._waiting)
        kind = max(kinds, key=lambda k: (k not in self._tried, self._seconds.get(k, math.inf)))
        job = self._waiting[kind].popleft()
        if not self._waiting[kind]:
            del self._waiting[kind]
        self._tried.add(kind)
        self._started[job] = time.monotonic()
        return job

    def record_end(self, job: int) -> None:
        self._seconds[self._kinds[job]] = time.monotonic() - self._started[job]

    def put_back(self, job: int) -> None:
        kind = self._kinds[job]
        self._waiting.setdefault(kind, deque()).appendleft(job)
        self._waiting = dict(sorted(self._waiting.items(), key=lambda entry: entry[0][0]))
