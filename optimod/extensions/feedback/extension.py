"""Feedback as a part of a study: it closes `[feedback]`, and reports the gains of every loop."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optimod.common.errors import InputError
from optimod.common.units import from_rpm
from optimod.extensions.feedback.assignability import obstacles
from optimod.extensions.feedback.assignment import ASSIGNED
from optimod.extensions.feedback.controllability import controllability
from optimod.extensions.feedback.element import Feedback
from optimod.extensions.feedback.loop import ClosedLoop
from optimod.goals.goal import Goal
from optimod.goals.modal.keep_modes import KeepModes
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Variants, make_batch
from optimod.results.advice import Advice
from optimod.results.control import Gains
from optimod.results.result import Result
from optimod.structure.layout import Layout
from optimod.study.compiled import CompiledStudy, DesignModel
from optimod.study.extension import StudyExtension
from optimod.study.verification import VerifiedDesign


class FeedbackExtension(StudyExtension):
    def applies_to(self, compiled: CompiledStudy) -> bool:
        return bool(compiled.study.feedback or compiled.system.controllers)

    def wrap(self, compiled: CompiledStudy, model: DesignModel) -> DesignModel:
        return compiled.shared(ClosedLoop) if compiled.study.feedback else model

    def explain_miss(
        self, compiled: CompiledStudy, goal: Goal, verified: VerifiedDesign, searched: bool
    ) -> list[str]:
        if not (compiled.study.feedback and isinstance(goal, ASSIGNED)):
            return []
        loop, design = compiled.shared(ClosedLoop), verified.design
        wiring, opened = loop.wiring.bound(design), loop.open_loop_design(design)
        sentences = obstacles(loop.goals, goal.bound(design), wiring, opened, verified.analysis)
        needed = sum(
            len(goal.modes) if isinstance(goal, KeepModes) else times
            for goal, times in zip(loop.goals, loop.repeats, strict=True)
        )
        if needed > loop.shape[1]:
            sentences.append(
                f"{needed} poles, zeros and kept modes need as many sensors, and there are "
                f"{loop.shape[1]}; the gains are the least-squares solution."
            )
        return sentences

    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        system = verified.analysis.system
        loops = [placed.element for placed in system.placed if isinstance(placed.element, Feedback)]
        if not loops:
            return result
        added: dict[str, object] = {"gains": _joint_gains(loops, system.layout)}
        with suppress(InputError, np.linalg.LinAlgError):  # without its loops it is no structure
            opened = FullBatch(_without_feedback(compiled.unreduced), make_batch([verified.design]))
            added["authority"] = controllability(opened, loops, from_rpm(result.modes.speed_rpm))
        if compiled.study.feedback and not compiled.study.variables:
            added["solver"] = result.solver.copy_with(kind="direct")
        return result.model_copy(update=added)

    def annotate_advice(self, advice: Advice, compiled: CompiledStudy) -> Advice:
        if not compiled.study.feedback:
            return advice
        loop, design = compiled.shared(ClosedLoop), compiled.reference
        note = "The ranges are those of the passive changes alone; [feedback] reaches further."
        cosines = controllability(loop.open_loop_design(design), [loop.wiring.bound(design)])
        return advice.copy_with(authority=cosines, notes=(*advice.notes, note))


def _joint_gains(loops: Sequence[Feedback], layout: Layout) -> Gains:
    """Return the gains of all loops, as those of one with all their sensors and actuators."""
    sensors = tuple(dict.fromkeys(sensor for loop in loops for sensor in loop.sensor_dofs(layout)))
    columns = [
        (np.array(sensors)[:, None] == loop.sensor_dofs(layout)) @ np.array(loop.gains(layout))
        for loop in loops
    ]
    displacement, velocity = np.concatenate(columns, axis=2).tolist()
    actuators = tuple(name for loop in loops for name in loop.actuator_names())
    return Gains(displacement=displacement, velocity=velocity, sensors=sensors, actuators=actuators)


def _without_feedback(variants: Variants) -> Variants:
    elements = tuple(e for e in variants.problem.elements if not isinstance(e, Feedback))
    return replace(
        variants,
        problem=variants.problem.copy_with(elements=elements),
        modifications={
            k: e for k, e in variants.modifications.items() if not isinstance(e, Feedback)
        },
    )
