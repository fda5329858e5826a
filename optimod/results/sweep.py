"""What a sweep gives."""

from typing import Any, Literal

from optimod.common.spec import Spec
from optimod.results.presentable import Presentable
from optimod.results.result import Result


class SweptCase(Spec):
    """One combination of a sweep's values, and what the search found for it.

    Attributes
    ----------
    settings
        Swept key -> its value in this case, as it was written.
    status
        "met" or "not_met", as in its result; or "failed" if it has none.
    result
        The verified result, unless the case failed.
    message
        Why it failed.
    """

    settings: dict[str, Any]
    status: Literal["met", "not_met", "failed"]
    result: Result | None = None
    message: str = ""


class Sweep(Presentable):
    """The content of sweep.json. Print it; `plots`, `save` and `to_json` give the rest.

    `to_dataframe()` has a row a case: its settings, variables, goals and status.

    Attributes
    ----------
    status
        "met" if every case is, and else "not_met".
    cases
        Each with its `settings`, its `status`, and its `result` or the `message` of its
        failure.
    title
        The study's title.
    fingerprint
        A hash of all the cases' studies and data.
    format
        The version of the format.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> seeds = om.Study(**dict(study) | {"sweep": {"seed": [0, 1]}})
    >>> [case.settings for case in om.sweep(seeds).cases]
    [{'seed': 0}, {'seed': 1}]
    """

    title: str = ""
    status: Literal["met", "not_met"]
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
