from optimod.solvers.auto import Auto as Auto
from optimod.solvers.enumerate import Enumerate as Enumerate
from optimod.solvers.interior_point import InteriorPoint as InteriorPoint
from optimod.solvers.levenberg_marquardt import LevenbergMarquardt as LevenbergMarquardt
from optimod.solvers.mixed_integer import MixedInteger as MixedInteger
from optimod.solvers.mma import MovingAsymptotes as Mma
from optimod.solvers.nsga2 import Nsga2 as Nsga2
from optimod.solvers.pso import ParticleSwarm as Pso
from optimod.solvers.pymoo_algorithms import PymooAlgorithm as Pymoo
from optimod.solvers.sqp import Sqp as Sqp

__all__ = [
    "Auto",
    "Enumerate",
    "InteriorPoint",
    "LevenbergMarquardt",
    "MixedInteger",
    "Mma",
    "Nsga2",
    "Pso",
    "Pymoo",
    "Sqp",
]
