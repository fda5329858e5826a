"""The keys that say where measured FRFs are, and what their files leave unsaid."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from optimod.common.errors import InputError, Mistakes, located, warn
from optimod.common.fields import AnyCase, BandEdge, Count, FilePath, Frequency, OneOrMany, Point
from optimod.common.spec import Spec
from optimod.formats.frf.curve import Channel, Frf, FrfFile, parse_channel
from optimod.formats.frf.files import read_frf_file, require_frfs, with_channels, with_unit
from optimod.formats.frf.local_axes import rotate_to_global
from optimod.formats.frf.tables import Columns, Layout
from optimod.formats.unit_labels import Quantity
from optimod.measurement.frfset import FrfSet

_Dofs = Annotated[tuple[Point, ...], OneOrMany]


class Reading(Spec):
    """What holds for a file's values where the file does not say."""

    quantity: Annotated[Quantity, AnyCase] | None = None
    unit: str | None = None
    columns: Annotated[Columns, AnyCase] | None = None
    array: str | None = None
    frequency_step: Frequency | None = None
    first_frequency: BandEdge | None = None


class FrfSource(Reading):
    """One file. `response` and `excitation` name its FRFs, or pick among those it names."""

    file: FilePath
    response: _Dofs = ()
    excitation: _Dofs = ()
    column: Count | None = None

    def read_file(self) -> FrfFile:
        """Return the file's FRFs, or only that of `column`, with their units."""
        first, unit_given = self.first_frequency or 0.0, self.unit is not None
        layout = Layout(self.columns, self.array, self.frequency_step, first, unit_given)
        content = read_frf_file(self.file, layout)
        frfs = content.frfs
        if self.column and frfs:
            if self.column > len(frfs):
                raise InputError(f"the file holds only {len(frfs)} FRFs.", "column")
            frfs = (frfs[self.column - 1],)
        return replace(
            content, frfs=tuple(with_unit(f, self.quantity, self.unit, self.file) for f in frfs)
        )

    def apply_names(self, content: FrfFile) -> FrfFile:
        """Return the FRFs that `response` and `excitation` pick or name."""
        frfs = list(content.frfs)
        for key in ("response", "excitation") if frfs else ():
            with located(key):
                frfs = _pick_or_name(frfs, key, getattr(self, key), len(content.frfs) > 1)
        return replace(content, frfs=tuple(frfs))


def _pick_or_name(frfs: list[Frf], key: str, names: tuple[str, ...], many: bool) -> list[Frf]:
    if not names:
        return frfs
    known: list[Channel] = [getattr(frf, key) for frf in frfs]
    if many and all(channel.point for channel in known):
        picked = []
        for name in names:
            point, direction = parse_channel(name)[0]
            matches = [
                _rename_channel(frf, key, name)
                for frf, channel in zip(frfs, known, strict=True)
                if channel.point == point
                and (not direction or channel.direction in ("", direction))
            ]
            if not matches:
                listed = ", ".join(list(dict.fromkeys(map(str, known)))[:20])
                raise InputError(f'the file has no FRF with the {key} "{name}"; it has {listed}.')
            picked += matches
        return picked
    if len(names) not in (1, len(frfs)):
        raise InputError(f"the file holds {len(frfs)} FRFs; give one DOF for all, or one for each.")
    each = names * (len(frfs) // len(names))
    return [_rename_channel(frf, key, name) for frf, name in zip(frfs, each, strict=True)]


def _rename_channel(frf: Frf, key: str, name: str) -> Frf:
    renamed = with_channels(frf, *((name, None) if key == "response" else (None, name)))
    in_file, given = getattr(frf, key), getattr(renamed, key)
    if frf.rotated and in_file.direction not in ("", given.direction):
        warn(f"{frf.source}: reading the {key} as {given}, though in global axes it is {in_file}.")
    return renamed


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str | Path) else given


class Measurement(Reading):
    """FRFs in `file` (one or a list) and `frfs`. The keys given here hold for all of them."""

    file: Annotated[tuple[FilePath, ...], BeforeValidator(_as_list)] = ()
    frfs: tuple[FrfSource, ...] = ()
    band: Annotated[tuple[BandEdge, ...], Field(min_length=2, max_length=2)] | None = None

    def sources(self) -> dict[str, FrfSource]:
        """Return every file with its keys, by the key that it stands under."""
        if not self.file and not self.frfs:
            raise InputError("give `file`, or `frfs`: each a `file`, `response` and `excitation`.")
        listed = {f"file[{i}]": FrfSource(file=path) for i, path in enumerate(self.file)}
        listed |= {f"frfs[{i}]": source for i, source in enumerate(self.frfs)}
        return {
            key: source.model_copy(update=self._inherited_keys(source))
            for key, source in listed.items()
        }

    def _inherited_keys(self, source: FrfSource) -> dict[str, Any]:
        keys = [key for key in Reading.model_fields if getattr(source, key) is None]
        if source.quantity or source.unit:  # they belong together
            keys = [key for key in keys if key not in ("quantity", "unit")]
        return {key: getattr(self, key) for key in keys}

    def paths(self) -> list[Path]:
        return [source.file for source in self.sources().values()]

    def contents(self) -> list[FrfFile]:
        """Return each file's FRFs, along global axes and completed by its keys.

        A file may hold only the geometry for the others.
        """
        sources = [(k if k.startswith("frfs") else "", s) for k, s in self.sources().items()]
        mistakes, files = Mistakes(), []
        for key, source in sources:
            with mistakes.at(key):
                files.append(source.read_file())
        mistakes.raise_any()
        files, measured = rotate_to_global(files), any(file.frfs for file in files)
        for i, (key, source) in enumerate(sources):
            with mistakes.at(key):
                if not (measured and files[i].geometry):
                    require_frfs(files[i], source.file)
                files[i] = source.apply_names(files[i])
        mistakes.raise_any()
        return files

    def read(self) -> list[Frf]:
        """Return the FRFs as measured, each with its DOFs."""
        return with_directions([frf for file in self.contents() for frf in file.frfs])

    def frf_set(self, frfs: list[Frf] | None = None) -> FrfSet:
        band = self.band and (float(self.band[0]), float(self.band[1]))
        return FrfSet.of(frfs or self.read(), band or None)


def with_directions(frfs: list[Frf]) -> list[Frf]:
    """Refuse FRFs without points. A missing direction is the point's only one, or else x."""
    directions: dict[str, set[str]] = {}
    for frf in frfs:
        for key, channel in (("response", frf.response), ("excitation", frf.excitation)):
            if not channel.point:
                raise InputError(
                    f'the file does not say where the {key} is. Give `{key}`, as in "3:x".',
                    file=frf.source,
                )
            directions.setdefault(channel.point, set()).update({channel.direction} - {""})
    if unknown := [point for point, known in directions.items() if not known]:
        warn(f"No direction is given at {', '.join(unknown[:10])}; taking x.")

    def directed(channel: Channel, source: str) -> Channel:
        known = sorted(directions[channel.point]) or ["x"]
        if not channel.direction and len(known) > 1:
            cause = f"point {channel.point} has the directions {', '.join(known)}; say which."
            raise InputError(cause, file=source)
        return channel._replace(direction=channel.direction or known[0])

    return [
        replace(
            f, response=directed(f.response, f.source), excitation=directed(f.excitation, f.source)
        )
        for f in frfs
    ]
