"""Solvers' models as a part of a study; and the parts list, which every result has."""

from optimod.common.errors import InputError, warn
from optimod.extensions.finite_elements.models import solver_parts
from optimod.extensions.finite_elements.parts_list import attached_points, parts_list
from optimod.extensions.finite_elements.screening import screen_locations
from optimod.extensions.finite_elements.slopes import mesh_slopes
from optimod.extensions.finite_elements.truncation import CautiousModel, Truncation, needs_margin
from optimod.extensions.finite_elements.verdict import with_truncation
from optimod.goals.selection import AmongModes
from optimod.measurement.coverage import barred_reasons
from optimod.results.advice import Advice
from optimod.results.finding import Finding
from optimod.results.mesh_view import MeshView
from optimod.results.result import Result
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.system import System
from optimod.study.compiled import CompiledStudy, DesignModel
from optimod.study.extension import StudyExtension
from optimod.study.verification import VerifiedDesign

_FEWEST_OF_A_SOLID = 20  # nodes, where the elements are not known


class FiniteElementExtension(StudyExtension):
    def check(self, compiled: CompiledStudy) -> None:
        for name, (_, model) in solver_parts(compiled).items():
            for cause in set(model.body.barred.values()) & set(barred_reasons(compiled.system)):
                raise InputError(cause, f"parts.{name}", compiled.study.problem.file or "")
            by_family = [g for g in compiled.goals if isinstance(g, AmongModes) and g.family]
            if by_family and not any(body.axis for body in compiled.system.layout.bodies.values()):
                cause = "a goal names a `family`, so say along which `axis` the part lies."
                if model.body.in_space:
                    raise InputError(cause, f"parts.{name}", compiled.study.problem.file or "")
                warn(f'Part "{name}" is taken to lie along z, since {cause}')
        screen_locations(compiled)

    def wrap(self, compiled: CompiledStudy, model: DesignModel) -> DesignModel:
        cautious = compiled.shared(Truncation).models and needs_margin(compiled)
        return CautiousModel(compiled) if cautious else model

    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        _warn_of_points_on_solids(compiled, verified.analysis.system)
        result = result.copy_with(parts_list=parts_list(compiled, verified))
        if compiled.screened and result.solver.searched:
            result = result.copy_with(findings=(*result.findings, _screening(compiled)))
        return (
            with_truncation(result, compiled, verified)
            if compiled.shared(Truncation).models
            else result
        )

    def annotate_advice(self, advice: Advice, compiled: CompiledStudy) -> Advice:
        views = mesh_slopes(compiled)
        findings = [*map(_best_nodes, views), *[_screening(compiled)] * compiled.screened]
        return advice.copy_with(meshes=tuple(views), findings=(*advice.findings, *findings))


def _warn_of_points_on_solids(compiled: CompiledStudy, system: System) -> None:
    for name, (_, model) in solver_parts(compiled).items():
        mesh, points = model.nodes.mesh, model.body.points
        guessed = not mesh.elements and len(points) >= _FEWEST_OF_A_SOLID
        nodes = [
            str(model.members[point][0])
            for point in attached_points(system).get(name, ())
            if len(model.members[point]) == 1
            and (
                model.members[point][0] in mesh.solid_nodes
                or (guessed and {*points[point]} == {*TRANSLATIONS})
            )
        ]
        if nodes:
            warn(
                f"An element acts on a single node of a solid ({', '.join(nodes)}), which is more "
                "flexible than a real attachment, and the more so the finer the mesh. Spread it "
                f"with the part's `patches`, as in pad = {{ around = {nodes[0]}, "
                'radius = "10 mm" }.'
            )


def _screening(compiled: CompiledStudy) -> Finding:
    variables = compiled.design_space.variables.items()
    counts = {name: (len(v.nodes), len(v.places)) for name, v in variables if v.nodes and v.places}
    return Finding(
        name="screening",
        title="Screened locations",
        headings=("Variable", "Nodes", "Sized"),
        rows=tuple((name, f"{nodes:,}", str(kept)) for name, (nodes, kept) in counts.items()),
        notes=(
            "Only a shortlist was searched, so nothing is proven. `shortlist` makes it longer.",
        ),
        values={name: float(nodes) for name, (nodes, _) in counts.items()},
    )


def _best_nodes(view: MeshView) -> Finding:
    rows = []
    for mode in view.modes:
        spring = f"spring in {mode.direction}" if mode.direction else "spring"
        for what, slopes, per in (
            ("mass", mode.per_mass, "kg"),
            (spring, mode.per_stiffness, "N/m"),
        ):
            slope, node = max(zip(slopes, view.nodes, strict=True), key=lambda each: abs(each[0]))
            rows.append(
                (f"{mode.frequency_hz:.5g} Hz", what, str(node), f"{slope:+.4g} Hz per {per}")
            )
    return Finding(
        name="best_nodes",
        title=f'Where a change acts most on "{view.part}"',
        headings=("Mode at", "Added", "Node", "Slope"),
        rows=tuple(rows),
    )
