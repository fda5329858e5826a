import pytest

from tests.support.audit import audit
from tests.support.marks import slow

# Seeds that each reach a known gap: merged or vanishing modes, geometry, stability, a proof,
# and a miss on measured lines.
GAPS = [22, 40, 47, 97, 104, 153, 203, 276, 313, 442, 475, 544, 591]


@pytest.mark.parametrize("seed", [*range(4), *slow(range(5, 13)), *GAPS])
def test_an_independent_judge_finds_no_false_claim(tmp_path, seed):
    found = audit(seed, tmp_path)
    assert not found.faults
    assert not any(claim.startswith("refused") for claim in found.claims)
