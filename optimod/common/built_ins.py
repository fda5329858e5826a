"""Where everything that is built in lives, as "module:Class". Each is imported when first used."""

KINDS = {
    "part": {
        "shaft": "structure.parts.shaft:Shaft",
        "lumped": "structure.parts.lumped:Lumped",
        "frame": "structure.parts.frame:Frame",
        "rigid_body": "structure.parts.rigid_body:RigidBody",
        "matrices": "structure.parts.imported:MatrixPart",
        "measured": "measurement.parts.measured:Measured",
        "modal": "measurement.parts.modal:Modal",
        "t_block": "measurement.parts.t_block:TBlock",
        "ross": "structure.parts.ross:RossRotor",
        "reduced": "reduction.reduced_part:ReducedPart",
    },
    "element": {
        "mass": "structure.elements.mass:Mass",
        "spring": "structure.elements.spring:Spring",
        "damper": "structure.elements.spring:Damper",
        "absorber": "structure.elements.absorber:Absorber",
        "support": "structure.elements.support:Support",
        "brace": "structure.elements.brace:Brace",
        "disk": "structure.elements.disk:Disk",
        "bearing": "structure.elements.bearing:Bearing",
        "gear_mesh": "structure.elements.gear_mesh:GearMesh",
        "joint": "structure.elements.joint:Joint",
        "coupling": "structure.elements.coupling:Coupling",
        "feedback": "extensions.feedback.element:Feedback",
    },
    "goal": {
        "pole": "goals.modal.frequencies:Pole",
        "keep_out": "goals.modal.frequencies:KeepOut",
        "frequency": "goals.modal.frequencies:NaturalFrequency",
        "eigenstructure": "goals.modal.shapes:Eigenstructure",
        "node": "goals.modal.shapes:Node",
        "zero": "goals.receptances:Zero",
        "receptance_ratio": "goals.receptances:ReceptanceRatio",
        "peak": "goals.receptances:Peak",
        "added_mass": "goals.costs:AddedMass",
        "mass": "goals.costs:WholeMass",
        "change": "goals.costs:Change",
        "value": "goals.costs:ValueOf",
        "critical_speed": "goals.rotor.critical_speeds:CriticalSpeed",
        "separation_margin": "goals.rotor.separation_margin:SeparationMargin",
        "log_decrement": "goals.rotor.log_decrement:LogDecrement",
        "unbalance_response": "goals.rotor.unbalance:UnbalanceResponse",
        "match_response": "goals.fitting.match_response:MatchResponse",
        "match_frequencies": "goals.fitting.match_frequencies:MatchFrequencies",
        "correlation": "goals.correlation.correlation:Correlation",
        "keep_modes": "goals.modal.keep_modes:KeepModes",
        "control_effort": "extensions.feedback.control_effort:ControlEffort",
        "probability": "extensions.robustness.goals:Probability",
        "spread": "extensions.robustness.goals:Spread",
    },
    "solver": {
        "auto": "solvers.auto:Auto",
        "pso": "solvers.pso:ParticleSwarm",
        "interior_point": "solvers.interior_point:InteriorPoint",
        "mixed_integer": "solvers.mixed_integer:MixedInteger",
        "nsga2": "solvers.nsga2:Nsga2",
        "levenberg_marquardt": "solvers.levenberg_marquardt:LevenbergMarquardt",
        "enumerate": "solvers.enumerate:Enumerate",
    },
}

# Each has its say in this order.
EXTENSIONS = (
    "extensions.parts_list.extension:PartsListExtension",
    "extensions.feedback.extension:FeedbackExtension",
    "extensions.robustness.extension:RobustnessExtension",
    "extensions.updating.extension:UpdatingExtension",
    "extensions.advice.extension:AdviceExtension",
)

# The tables of a study file that an extension reads.
TABLES = {"feedback": "extensions.feedback.element:FeedbackLoop"}
