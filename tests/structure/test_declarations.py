"""What parts and elements state about themselves."""

import numpy as np
import pytest

from optimod.structure.assembly import assemble
from tests.support.builders import disk_rotor, shaft


def test_a_shaft_states_its_axis_and_where_its_points_are():
    body = assemble(disk_rotor()).layout.bodies["shaft"]
    assert body.axis == "z"
    assert body.positions["p2"] == pytest.approx((0, 0, 1 / 3))


def test_the_derivative_of_a_disk_in_its_width():
    disk = {"kind": "disk", "at": "end", "material": "steel", "diameter": 0.2, "width": 0.03}
    (placed,) = assemble(shaft([disk])).placed
    slope = placed.element.block_derivative(placed.site, "width")
    per_width = 7800 * np.pi * 0.1**2
    polar, diametral = per_width * 0.1**2 / 2, per_width * (0.1**2 + 0.03**2) / 4
    expected = [per_width] * 3 + [diametral] * 2 + [polar]
    assert sorted(slope.mass.diagonal()) == pytest.approx(sorted(expected), rel=1e-8)
