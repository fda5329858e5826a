"""Adds to a result what only the chosen design is worth: its gains and its scatter."""

from dataclasses import replace
from typing import Any

import numpy as np

from optimod.common.errors import InputError, warn
from optimod.extensions.feedback.element import Feedback
from optimod.measurement.coverage import barred_reasons
from optimod.receptance.full_batch import Assembled
from optimod.receptance.variants import Variants, batch_of
from optimod.results.control import Authority, Gains
from optimod.results.result import Result
from optimod.structure.system import System
from optimod.study.compile import Prepared
from optimod.study.stability import loops_in
from optimod.study.verification import Verified


def completed(result: Result, prepared: Prepared, verified: Verified) -> Result:
    for message in verified.warnings:
        warn(message)
    study, analysis = prepared.study, verified.analysis
    added: dict[str, Any] = {}
    if loops_in(analysis.system):
        speed = result.modes.speed_rpm * np.pi / 30
        added |= {
            "gains": _gains(analysis.system),
            "authority": _authority(prepared, verified, speed),
        }
    if prepared.loop and not study.variables:
        added["solver"] = result.solver.model_copy(update={"kind": "direct"})
    scattered = study.scatter or any(v.scatter is not None for v in study.variables.values())
    uncertain = prepared.system.measured or (scattered and prepared.sampler.scatters)
    if study.goals and uncertain and not barred_reasons(analysis.system):
        from optimod.extensions.robustness.reliability import robustness

        try:
            added["robustness"] = robustness(prepared, analysis)
        except (InputError, np.linalg.LinAlgError) as error:
            # The design stands without them, so a finished search is not thrown away.
            warn(f"The scatter of the figures could not be worked out: {error}")
    return result.model_copy(update=added)


def _gains(system: System) -> Gains:
    """Return the gains of all loops, as those of one with all their sensors and actuators."""
    loops: list[Any] = [one.element for one in loops_in(system)]
    sensors = tuple(dict.fromkeys(s for loop in loops for s in loop.sensed(system.layout)))
    columns = []
    for loop in loops:
        picked = np.array(sensors)[:, None] == loop.sensed(system.layout)
        columns.append(picked @ np.array(loop.gains(system.layout)))
    displacement, velocity = np.concatenate(columns, axis=2).tolist()
    actuators = tuple(name for loop in loops for name in loop.actuator_names())
    return Gains(displacement=displacement, velocity=velocity, sensors=sensors, actuators=actuators)


def _authority(prepared: Prepared, verified: Verified, speed: float) -> Authority | None:
    from optimod.extensions.feedback.controllability import authority

    wirings: list[Any] = [one.element for one in loops_in(verified.analysis.system)]
    try:
        opened = Assembled(without_feedback(prepared.unreduced), batch_of([verified.design]))
        return authority(opened, wirings, speed)
    except (InputError, np.linalg.LinAlgError):
        return None  # without its loops it is no structure


def without_feedback(variants: Variants) -> Variants:
    problem = variants.problem
    elements = tuple(e for e in problem.elements if not isinstance(e, Feedback))
    return replace(
        variants,
        problem=problem.model_copy(update={"elements": elements}),
        modifications={
            k: e for k, e in variants.modifications.items() if not isinstance(e, Feedback)
        },
    )
