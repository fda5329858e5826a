"""Feedback as a part of a study: it closes `[feedback]`, and reports the gains of every loop."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optimod.common.errors import InputError
from optimod.common.units import from_rpm
from optimod.extensions.feedback.assignability import obstacles
from optimod.extensions.feedback.assignment import ASSIGNED
from optimod.extensions.feedback.controllability import authority
from optimod.extensions.feedback.element import Feedback
from optimod.extensions.feedback.loop import Loop
from optimod.goals.goal import Goal
from optimod.goals.modal.keep_modes import KeepModes
from optimod.receptance.full_batch import Assembled
from optimod.receptance.variants import Variants, batch_of
from optimod.results.advice import Advice
from optimod.results.control import Gains
from optimod.results.result import Result
from optimod.structure.layout import Layout
from optimod.study.compiled import DesignModel, Prepared
from optimod.study.extension import StudyExtension
from optimod.study.verification import Verified


class FeedbackExtension(StudyExtension):
    def applies_to(self, prepared: Prepared) -> bool:
        return bool(prepared.study.feedback or prepared.system.controllers)

    def wrap(self, prepared: Prepared, model: DesignModel) -> DesignModel:
        return prepared.shared(Loop) if prepared.study.feedback else model

    def explain_miss(
        self, prepared: Prepared, goal: Goal, verified: Verified, searched: bool
    ) -> list[str]:
        if not (prepared.study.feedback and isinstance(goal, ASSIGNED)):
            return []
        loop, design = prepared.shared(Loop), verified.design
        wiring, opened = loop.wiring.bound(design), loop.opened(design)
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

    def annotate(self, result: Result, prepared: Prepared, verified: Verified) -> Result:
        system = verified.analysis.system
        loops = [one.element for one in system.placed if isinstance(one.element, Feedback)]
        if not loops:
            return result
        added: dict[str, object] = {"gains": _joint_gains(loops, system.layout)}
        with suppress(InputError, np.linalg.LinAlgError):  # without its loops it is no structure
            opened = Assembled(_without_feedback(prepared.unreduced), batch_of([verified.design]))
            added["authority"] = authority(opened, loops, from_rpm(result.modes.speed_rpm))
        if prepared.study.feedback and not prepared.study.variables:
            added["solver"] = result.solver.copy_with(kind="direct")
        return result.model_copy(update=added)

    def annotate_advice(self, advice: Advice, prepared: Prepared) -> Advice:
        if not prepared.study.feedback:
            return advice
        loop, design = prepared.shared(Loop), prepared.reference
        note = "The ranges are those of the passive changes alone; [feedback] reaches further."
        cosines = authority(loop.opened(design), [loop.wiring.bound(design)])
        return advice.copy_with(authority=cosines, notes=(*advice.notes, note))


def _joint_gains(loops: Sequence[Feedback], layout: Layout) -> Gains:
    """Return the gains of all loops, as those of one with all their sensors and actuators."""
    sensors = tuple(dict.fromkeys(sensor for loop in loops for sensor in loop.sensed(layout)))
    columns = [
        (np.array(sensors)[:, None] == loop.sensed(layout)) @ np.array(loop.gains(layout))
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
