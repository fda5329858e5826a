"""What a sweep gives."""

from typing import Any, Literal

from optimod.common.spec import Spec
from optimod.results.presentable import Presentable
from optimod.results.result import Result


class SweptCase(Spec):
    settings: dict[str, Any]  # as written
    status: Literal["met", "not_met", "failed"]
    result: Result | None = None
    message: str = ""  # why it failed


class Sweep(Presentable):
    """The content of sweep.json."""

    title: str = ""
    status: Literal["met", "not_met"]  # met if every case is
    cases: tuple[SweptCase, ...]
    fingerprint: str

    @property
    def met(self) -> bool:
        return self.status == "met"

    @property
    def warnings(self) -> list[str]:
        """Each warning once, with the numbers of its cases unless it is that of all."""
        warned: dict[str, list[str]] = {}
        for number, case in enumerate(self.cases, 1):
            for message in case.result.warnings if case.result else ():
                warned.setdefault(message, []).append(str(number))
        return [
            f"case {', '.join(cases)}: " * (len(cases) < len(self.cases)) + message
            for message, cases in warned.items()
        ]
