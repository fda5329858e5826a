"""A problem: the structure as its file describes it."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, PrivateAttr

from optimod.common.errors import InputError, Mistakes, suggestion
from optimod.common.spec import Spec
from optimod.common.units import parse_quantity
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.material import Material
from optimod.structure.part import PARTS, Part


def quantity_or_point(given: Any) -> Any:
    """Keep a point's name as it is; read anything else as a quantity."""
    if isinstance(given, str):
        text = given.strip()
        if ":" in text or text[:1].isalpha() or text[:1] == "_":
            return text
    return parse_quantity(given)


Parameter = Annotated[Any, PlainValidator(quantity_or_point, json_schema_input_type=str | float)]


class Document(Spec):
    """The content of a problem or study file."""

    format: Literal[1] = 1
    title: str = ""
    _file: Path | None = PrivateAttr(None)

    @property
    def file(self) -> Path | None:
        """The file that this was read from, if any."""
        return self._file

    @classmethod
    def require(cls, given: object) -> None:
        """Refuse anything else, such as a file's name where its content is needed."""
        if not isinstance(given, cls):
            name = cls.__name__
            raise InputError(
                f"expected a {name}, not a {type(given).__name__}. "
                f"Read a file with optimod.load_{name.lower()}(path)."
            )


class Problem(Document):
    """Parts, the elements on and between them, and named parameters.

    Parameters
    ----------
    parts
        Name -> a part, or a dict with its `kind` and keys.
    elements
        Masses, springs, bearings and the like, each an element or a dict.
    parameters
        Name -> a quantity or a point, for which any key may say "$name".
    materials
        Name -> `density`, `youngs_modulus` and the other keys of a material.
    title, format
        For reports; and the version of the file's format.

    Examples
    --------
    >>> import optimod as om
    >>> problem = om.Problem(
    ...     parts={"body": {"kind": "lumped", "points": ["top"]}},
    ...     elements=[
    ...         {"kind": "mass", "at": "top", "mass": "2 kg"},
    ...         {"kind": "spring", "at": "top", "stiffness": "80 kN/m"},
    ...     ],
    ... )
    >>> round(om.modes(problem)[0].frequency_hz, 2)
    31.83
    """

    parameters: dict[str, Parameter] = Field(default_factory=dict)
    materials: dict[str, Material] = Field(default_factory=dict)
    parts: Annotated[dict[str, Annotated[Part, PARTS]], Field(min_length=1)]
    elements: tuple[Annotated[Element, ELEMENTS], ...] = ()


def check_names(document: Spec, known: Collection[str], file: Path | None) -> None:
    """Refuse every `$name` that stands for nothing."""
    mistakes = Mistakes()
    for key, reference in document.references():
        if reference.name not in known:
            hint = suggestion(reference.name, known)
            mistakes.add(f'no parameter or variable "{reference.name}". {hint}', key, file or "")
    mistakes.raise_any()


def refuse_removal(element: Element) -> None:
    """Refuse a negative mass or stiffness, which only a modification can mean."""
    for key in element.removable:
        if (getattr(element, key) or 0) < 0:
            raise InputError(
                "must not be negative; only a study's modification can take away.", key
            )
