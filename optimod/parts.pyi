from optimod.measurement.parts.measured import Measured as Measured
from optimod.measurement.parts.modal import Modal as Modal
from optimod.measurement.parts.t_block import TBlock as TBlock
from optimod.reduction.reduced_part import ReducedPart as Reduced
from optimod.structure.parts.frame import Frame as Frame
from optimod.structure.parts.imported import MatrixPart as Matrices
from optimod.structure.parts.lumped import Lumped as Lumped
from optimod.structure.parts.rigid_body import RigidBody as RigidBody
from optimod.structure.parts.ross import RossRotor as Ross
from optimod.structure.parts.shaft import Shaft as Shaft

__all__ = [
    "Frame",
    "Lumped",
    "Matrices",
    "Measured",
    "Modal",
    "Reduced",
    "RigidBody",
    "Ross",
    "Shaft",
    "TBlock",
]
