"""Random studies that cross the features, with every claim checked by an independent judge.

python -m benchmarks.crossed_studies [COUNT] [FIRST_SEED]
"""

import sys
import tempfile
import traceback
import warnings
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

from threadpoolctl import threadpool_limits

from tests.support.audit import Audit, audit


def trial(seed):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        try:
            found = audit(seed, Path(folder))
        except Exception:
            found = Audit({"traceback"}, [traceback.format_exc(limit=-3)])
    for fault in found.faults[:1]:
        print(f"seed {seed}: {fault}", flush=True)
    return found


def main(count=500, first=0):
    with Pool() as pool:
        audits = pool.map(trial, range(first, first + count), chunksize=1)
    print(
        f"{count} studies; {sum(bool(a.faults) for a in audits)} with a false claim or a traceback"
    )
    for claim, times in Counter(claim for a in audits for claim in a.claims).most_common():
        print(f"{times:4d} {claim}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
