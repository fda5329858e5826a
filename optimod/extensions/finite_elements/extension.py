"""Solvers' models as a part of a study; and the parts list, which every result has."""

from optimod.extensions.finite_elements.checks import (
    check_solver_parts,
    warn_of_points_on_solids,
    warn_of_unknown_axes,
)
from optimod.extensions.finite_elements.parts_list import parts_list
from optimod.extensions.finite_elements.screening import screen_locations
from optimod.extensions.finite_elements.slopes import mesh_slopes
from optimod.extensions.finite_elements.truncation import CautiousModel, Truncation, needs_margin
from optimod.extensions.finite_elements.verdict import with_truncation
from optimod.results.advice import Advice
from optimod.results.finding import Finding
from optimod.results.mesh_view import MeshView
from optimod.results.result import Result
from optimod.study.compiled import CompiledStudy, DesignModel
from optimod.study.extension import StudyExtension
from optimod.study.verification import VerifiedDesign


class FiniteElementExtension(StudyExtension):
    def check(self, compiled: CompiledStudy) -> None:
        check_solver_parts(compiled)
        screen_locations(compiled)

    def wrap(self, compiled: CompiledStudy, model: DesignModel) -> DesignModel:
        cautious = compiled.shared(Truncation).models and needs_margin(compiled)
        return CautiousModel(compiled) if cautious else model

    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        warn_of_points_on_solids(compiled, verified.analysis.system)
        warn_of_unknown_axes(compiled, verified.analysis.system)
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
            where = str(node) if slope else "none"
            rows.append((f"{mode.frequency_hz:.5g} Hz", what, where, f"{slope:+.4g} Hz per {per}"))
    return Finding(
        name="best_nodes",
        title=f'Where a change acts most on "{view.part}"',
        headings=("Mode at", "Added", "Node", "Slope"),
        rows=tuple(rows),
    )
