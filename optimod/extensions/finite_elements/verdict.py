"""Puts the truncation error into a result, and withdraws what it leaves unverified."""

from optimod.extensions.finite_elements.truncation import GoalError, Truncation
from optimod.results.finding import Finding
from optimod.results.result import Candidate, Result
from optimod.study.compiled import CompiledStudy
from optimod.study.verification import VerifiedDesign

_REMEDY = "Export more modes, use the matrices, or allow a wider tolerance or margin."


def with_truncation(result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
    truncation = compiled.shared(Truncation)
    errors = truncation.errors(verified.design, verified.analysis)

    def judged(candidate: Candidate) -> Candidate:
        if candidate.design == result.design:
            return _withdrawn(candidate, errors)
        design = compiled.design_space.read_design(candidate.design)
        design = {k: v if isinstance(v, str) else float(v) for k, v in design.items()}
        return _withdrawn(
            candidate, truncation.errors(design, compiled.model.analyse_design(design))
        )

    chosen = _withdrawn(
        Candidate(design=result.design, goals=result.goals, status=result.status), errors
    )
    counts = (
        f'{len(m.body.directions)} modes of "{name}"' for name, m in truncation.models.items()
    )
    basis = f"the {' and '.join(counts)}"
    finding = Finding(
        name="truncation",
        title="Truncation error",
        headings=("Goal", "From the modes", "With those left out, as far as", "Error"),
        rows=tuple(
            (e.outcome.name, e.show(e.outcome), e.show(e.other), _percent(e))
            for e in errors
            if e.share != 0
        ),
        notes=(f"An estimate, on the safe side, of what {basis} leave out.",),
        values={error.outcome.name: error.share for error in errors},
    )
    reasons = tuple(_reason(e) for e in errors if e.outcome.met and not e.holds)
    return result.copy_with(
        status=chosen.status,
        goals=chosen.goals,
        reasons=(*result.reasons, *reasons),
        ranking=tuple(map(judged, result.ranking)),
        front=tuple(map(judged, result.front)),
        findings=(*result.findings, finding),
        # What is best on the modes need not be best on the structure.
        solver=result.solver.copy_with(
            proven_optimal=False, best_possible=None, best_possible_of=None
        ),
        provenance=result.provenance.copy_with(verified_on=f"{basis}, with their truncation error"),
    )


def _withdrawn(candidate: Candidate, errors: list[GoalError]) -> Candidate:
    doubtful = {error.outcome.name for error in errors if not error.holds}
    goals = tuple(g.copy_with(met=False) if g.name in doubtful else g for g in candidate.goals)
    return candidate.copy_with(goals=goals, status="not_met" if doubtful else candidate.status)


def _percent(error: GoalError) -> str:
    return "–" if error.share is None else f"{100 * error.share:.2g} %"


def _reason(error: GoalError) -> str:
    first, other = error.show(error.outcome), error.show(error.other)
    change = f"move it from {first} to {other}, by {_percent(error)}" if error.share else "break it"
    return (
        f'"{error.outcome.name}" is not verified: the modes that the file leaves out could '
        f"{change}. {_REMEDY}"
    )
