from optimod.extensions.feedback.control_effort import ControlEffort as ControlEffort
from optimod.extensions.robustness.goals import Probability as Probability
from optimod.extensions.robustness.goals import Spread as Spread
from optimod.goals.correlation.correlation import Correlation as Correlation
from optimod.goals.costs import AddedMass as AddedMass
from optimod.goals.costs import Change as Change
from optimod.goals.costs import ValueOf as Value
from optimod.goals.costs import WholeMass as Mass
from optimod.goals.fitting.match_frequencies import MatchFrequencies as MatchFrequencies
from optimod.goals.fitting.match_response import MatchResponse as MatchResponse
from optimod.goals.forced.real_part import RealPart as RealPart
from optimod.goals.forced.static_deflection import StaticDeflection as StaticDeflection
from optimod.goals.forced.stress import Stress as Stress
from optimod.goals.forced.transmissibility import Transmissibility as Transmissibility
from optimod.goals.forced.vibration import Vibration as Vibration
from optimod.goals.function import Function as Function
from optimod.goals.modal.frequencies import KeepOut as KeepOut
from optimod.goals.modal.frequencies import NaturalFrequency as Frequency
from optimod.goals.modal.frequencies import Pole as Pole
from optimod.goals.modal.keep_modes import KeepModes as KeepModes
from optimod.goals.modal.shapes import Eigenstructure as Eigenstructure
from optimod.goals.modal.shapes import Node as Node
from optimod.goals.receptances import Peak as Peak
from optimod.goals.receptances import ReceptanceRatio as ReceptanceRatio
from optimod.goals.receptances import Zero as Zero
from optimod.goals.rotor.critical_speeds import CriticalSpeed as CriticalSpeed
from optimod.goals.rotor.log_decrement import LogDecrement as LogDecrement
from optimod.goals.rotor.separation_margin import SeparationMargin as SeparationMargin
from optimod.goals.rotor.unbalance import UnbalanceResponse as UnbalanceResponse

__all__ = [
    "AddedMass",
    "Change",
    "ControlEffort",
    "Correlation",
    "CriticalSpeed",
    "Eigenstructure",
    "Frequency",
    "Function",
    "KeepModes",
    "KeepOut",
    "LogDecrement",
    "Mass",
    "MatchFrequencies",
    "MatchResponse",
    "Node",
    "Peak",
    "Pole",
    "Probability",
    "RealPart",
    "ReceptanceRatio",
    "SeparationMargin",
    "Spread",
    "StaticDeflection",
    "Stress",
    "Transmissibility",
    "UnbalanceResponse",
    "Value",
    "Vibration",
    "Zero",
]
