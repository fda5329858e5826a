"""A frame by another method than the package's: many short, linear Timoshenko elements."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh, splu

STEEL = (210e9, 7850.0)


def tube(diameter, wall):
    """Return area, iy, iz, the torsion constant and the two shear areas."""
    bore = diameter - 2 * wall
    area, moment = np.pi / 4 * (diameter**2 - bore**2), np.pi / 64 * (diameter**4 - bore**4)
    shear = area * (0.886 if bore == 0 else 0.54)
    return area, moment, moment, 2 * moment, shear, shear


def box(width, height, wall):
    b, h = width - 2 * wall, height - 2 * wall
    torsion = 2 * wall * ((width - wall) * (height - wall)) ** 2 / (width + height - 2 * wall)
    moments = (width * height**3 - b * h**3) / 12, (height * width**3 - h * b**3) / 12
    return width * height - b * h, *moments, torsion, 2 * wall * b, 2 * wall * h


class FineFrame:
    def __init__(self, nodes, material=STEEL, pieces=40):
        self.places = {name: np.array(place, float) for name, place in nodes.items()}
        self.first = {name: 6 * i for i, name in enumerate(nodes)}
        self.size, self.material, self.pieces = 6 * len(nodes), material, pieces
        self.blocks, self.held = [], set()

    def rows(self, node, directions="x y z rx ry rz"):
        return [
            self.first[node] + ["x", "y", "z", "rx", "ry", "rz"].index(d)
            for d in directions.split()
        ]

    def hold(self, node, directions="x y z rx ry rz"):
        self.held |= set(self.rows(node, directions))

    def add(self, rows, mass=0.0, stiffness=0.0, gyroscopic=0.0):
        self.blocks.append((np.array(rows), mass, stiffness, gyroscopic))

    def mass(self, node, mass):
        self.add(self.rows(node, "x y z"), mass * np.eye(3))

    def beam(self, start, end, section, carried=0.0, ratio=0.0, spins=False):
        """`ratio` is a damping ratio. Returns the first element's rows and its stiffness."""
        (young, density), (area, iy, iz, torsion, shear_y, shear_z) = self.material, section
        span = self.places[end] - self.places[start]
        step, along = np.linalg.norm(span) / self.pieces, span / np.linalg.norm(span)
        across = np.cross([1, 0, 0] if abs(along[2]) > 0.999999 else [0, 0, 1], along)
        across /= np.linalg.norm(across)
        turn = np.kron(np.eye(4), [along, across, np.cross(along, across)])
        strains = np.hstack([-np.eye(6), np.eye(6)]) / step
        strains[1, [5, 11]], strains[2, [4, 10]] = -0.5, 0.5
        rigid = young * np.array([area, shear_y / 2.6, shear_z / 2.6, torsion / 2.6, iy, iz])
        inertia = [density * area + carried] * 3 + [density * (iy + iz), density * iy, density * iz]
        pattern, spin = step / 6 * np.array([[2, 1], [1, 2]]), np.zeros((6, 6))
        spin[4, 5], spin[5, 4] = np.array([1, -1]) * density * (iy + iz) * spins
        stiffness = step * strains.T @ np.diag(rigid) @ strains * np.exp(2j * np.arcsin(ratio))
        local = np.kron(pattern, np.diag(inertia)), stiffness, np.kron(pattern, spin)
        inner = range(self.size, self.size + 6 * (self.pieces - 1), 6)
        self.size, nodes = inner.stop, [self.first[start], *inner, self.first[end]]
        for a, b in pairwise(nodes):
            self.add(np.r_[a : a + 6, b : b + 6], *(turn.T @ m @ turn for m in local))
        return self.blocks[-self.pieces][0], stiffness @ turn

    def matrices(self):
        """Return the free rows, and M, K and G on them."""
        free = np.setdiff1d(np.arange(self.size), list(self.held))
        down = np.concatenate([np.repeat(rows, len(rows)) for rows, *_ in self.blocks])
        along = np.concatenate([np.tile(rows, len(rows)) for rows, *_ in self.blocks])
        terms = (
            np.concatenate([np.broadcast_to(b[k], (len(b[0]),) * 2).ravel() for b in self.blocks])
            for k in (1, 2, 3)
        )
        whole = (sparse.csc_array((t, (down, along)), (self.size,) * 2) for t in terms)
        return free, *(matrix[free][:, free] for matrix in whole)

    def hertz(self, count=6):
        _, mass, stiffness, _ = self.matrices()
        return np.sqrt(np.sort(eigsh(stiffness.real.copy(), count, mass, sigma=0)[0])) / (2 * np.pi)

    def motion(self, hertz, row):
        """Return every row's receptance to a force on one."""
        free, mass, stiffness, _ = self.matrices()
        whole = np.zeros((len(hertz), self.size), complex)
        for line, frequency in zip(whole, hertz, strict=True):
            line[free] = splu(stiffness - (2 * np.pi * frequency) ** 2 * mass + 0j * mass).solve(
                (free == row) + 0j
            )
        return whole
