"""A problem: the structure as its file describes it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, PrivateAttr

from optimod.common.errors import InputError, Mistakes, suggestion
from optimod.common.expressions import Expression
from optimod.common.fields import Parsed
from optimod.common.spec import Reference, Spec
from optimod.common.units import parse_quantity
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.load import Load
from optimod.structure.material import Material
from optimod.structure.part import PARTS, Part

SpecT = TypeVar("SpecT", bound=Spec)


def quantity_or_point(given: Any) -> Any:
    """Keep a point's name as it is; read anything else as a quantity."""
    if isinstance(given, str):
        text = given.strip()
        if ":" in text or text[:1].isalpha() or text[:1] == "_":
            return text
    return parse_quantity(given)


Parameter = Annotated[Any, PlainValidator(quantity_or_point, json_schema_input_type=str | float)]


def _flattened(given: Any) -> Any:
    """Read a table of parameters as "mount.stiffness" and so on, which a catalogue can replace."""
    if not isinstance(given, Mapping):
        return given
    flat: dict[str, Any] = {}
    for name, value in given.items():
        inner = value if isinstance(value, Mapping) else {"": value}
        flat |= {f"{name}.{key}" if key else name: entry for key, entry in inner.items()}
    return flat


class Document(Spec):
    """The content of a problem or study file."""

    format: Literal[1] = 1
    """The version of the file's format."""
    title: str = ""
    """The heading of summaries and reports."""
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
    loads
        Name -> a force, an unbalance or a motion of the ground, for goals to name.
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

    parameters: Annotated[
        dict[str, Parameter],
        BeforeValidator(
            _flattened, json_schema_input_type=dict[str, Parameter | dict[str, Parameter]]
        ),
    ] = Field(default_factory=dict)
    """Name = a quantity or a point, for which any key may say "$name". A study frees one by giving
    a variable the same name. A table of them is read as "$name.key", and a catalogue of that name
    replaces it."""
    materials: Parsed[dict[str, Material]] = Field(default_factory=dict)
    """Name = a material, for parts and elements to name."""
    parts: Parsed[Annotated[dict[str, Annotated[Part, PARTS]], Field(min_length=1)]]
    """Name = a part: a body with named points. A point is written "part.point", or just "point"
    where that name is unique."""
    elements: Parsed[tuple[Annotated[Element, ELEMENTS], ...]] = ()
    """The masses, springs, bearings and the like, on and between the points."""
    loads: Parsed[dict[str, Load]] = Field(default_factory=dict)
    """Name = a load, for goals to name."""


def with_plain_names(document: SpecT, known: Collection[str]) -> SpecT:
    """Take "$k-1" for a name, and not for an expression, if there is such a name."""
    odd = {f"${name}" for name in known if not name.isidentifier()}

    def settled(reference: Reference) -> Reference:
        is_name = isinstance(reference, Expression) and repr(reference) in odd
        return Reference(repr(reference)[1:], reference.rule) if is_name else reference

    return document.relinked(settled) if odd else document


def check_names(document: Spec, known: Collection[str], file: Path | None) -> None:
    """Refuse every `$name` that stands for nothing."""
    mistakes = Mistakes()
    for key, reference in with_plain_names(document, known).references():
        if reference.name not in known:
            hint = suggestion(reference.name, known)
            if reference.name.partition(":")[0] in known:
                hint = "Put the direction in the variable's own values, or in its `direction`."
            mistakes.add(f'no parameter or variable "{reference.name}". {hint}', key, file or "")
    mistakes.raise_any()


def refuse_removal(element: Element) -> None:
    """Refuse a negative mass or stiffness, which only a modification can mean."""
    for key in element.removable:
        if (getattr(element, key) or 0) < 0:
            raise InputError(
                "must not be negative; only a study's modification can take away.", key
            )
