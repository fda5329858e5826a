"""What a design changes, in words for a drawing."""

import re
from collections.abc import Iterable

from optimod.common.spec import Spec
from optimod.common.units import Quantity, unit_of
from optimod.report.plot_data.placing import points_of
from optimod.report.plot_data.scene import Scene
from optimod.results.digits import AS_TYPED, quantity
from optimod.structure.system import PlacedElement


def describe_change(scene: Scene, item: PlacedElement) -> str:
    """Say what the design makes of an element; nothing if it is as it was."""
    element, owner = item.element, item.site.owner
    points, study = points_of(scene.after.system, item), scene.compiled.study
    names = [scene.after.system.layout.short_name(*point) for point in points]
    where = (
        f"between {' and '.join(names)}" if len(names) == 2 and not element.is_controller else None
    )
    what = f"{element.kind.replace('_', ' ')} {where or 'at ' + ', '.join(names)}"
    change = ""
    if listed := re.fullmatch(r"(elements|modifications)\[(\d+)]", owner):
        added = listed[1] == "modifications"
        listed_elements = study.modifications if added else study.problem.elements
        written = (
            listed_elements[int(listed[2])] if int(listed[2]) < len(listed_elements) else element
        )
        if settings := design_settings(scene, written.names()) + (
            _fixed_settings(written) if added else []
        ):
            change = (
                f"{'Added ' + what if added else what[0].upper() + what[1:]}: {', '.join(settings)}"
            )
        elif added:
            change = f"Added {what}"
    elif not owner.startswith("parts."):
        change = f"Added {what}"
    return change


def design_settings(scene: Scene, names: Iterable[str]) -> list[str]:
    """Return the design's values of those names that are variables, in the user's units."""
    variables, names = scene.compiled.design_space.variables, set(names)
    fitted = any(goal.fits for goal, _ in scene.goals)
    problem = scene.compiled.study.problem
    as_it_was = {name: problem.parameters.get(name) for name in names & problem.names()}
    return [
        f"{name} = "
        + (
            value
            if variable.places
            else quantity(value, variable.shown_unit, 5 if fitted else AS_TYPED)
        )
        for name, value in scene.subject.rounded.items()
        if name in names and (variable := variables.get(name)) and as_it_was.get(name) != value
    ]


def _fixed_settings(element: Spec) -> list[str]:
    given = ((key, getattr(element, key)) for key in type(element).model_fields)
    return [
        f"{key.replace('_', ' ')} {unit_of(value).show(value)}"
        + " (SI)" * (not value.unit and not key.endswith(("factor", "ratio")))
        for key, value in given
        if isinstance(value, Quantity) and key in element.model_fields_set
    ]
