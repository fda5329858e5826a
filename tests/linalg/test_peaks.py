import numpy as np
import pytest

from optimod.linalg.peaks import highest_peak


@pytest.mark.parametrize("ratio", [1e-4, 1e-2, 0.2])
def test_the_peak_of_an_oscillator_is_found_between_coarse_lines(ratio):
    def heights(lines):
        return 1 / abs(1 - lines**2 + 2j * ratio * lines)

    grid, centre = np.linspace(0.3, 2.1, 8), np.array([[np.sqrt(1 - ratio**2)]])
    where, height = highest_peak(heights, grid, heights(grid[None]), centre, ratio * centre, 4)
    assert where == pytest.approx(np.sqrt(1 - 2 * ratio**2), rel=1e-4)
    assert height == pytest.approx(1 / (2 * ratio * np.sqrt(1 - ratio**2)), rel=1e-6)
