"""The keys that say where measured FRFs are, and what their files leave unsaid."""

from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from optimod.common.cache import Cache
from optimod.common.errors import InputError, Mistakes, collected_warnings, located, warn
from optimod.common.fields import (
    AnyCase,
    BandEdge,
    Count,
    FilePath,
    Frequency,
    OneOrMany,
    Parsed,
    Point,
)
from optimod.common.spec import Spec
from optimod.formats.frf.curve import Channel, Frf, FrfFile, parse_channel
from optimod.formats.frf.files import read_frf_file, require_frfs, with_channels, with_unit
from optimod.formats.frf.local_axes import rotate_to_global
from optimod.formats.frf.tables import Columns, Layout
from optimod.formats.records.record import Hints, Record
from optimod.formats.unit_labels import Quantity, parse_unit
from optimod.measurement.frfset import FrfSet
from optimod.measurement.records.analysis import RecordedTest, analyse_record, without_scale_if_raw


def _as_name(given: Any) -> Any:
    """A channel's number may be written without quotes."""
    return str(given) if type(given) is int else given


_Dofs = Annotated[tuple[Point, ...], OneOrMany]
_Channels = Annotated[tuple[Annotated[str, BeforeValidator(_as_name)], ...], OneOrMany]
_KEPT_BYTES = 20_000_000  # of a file whose content is worth keeping in memory


@dataclass(frozen=True)
class Content(FrfFile):
    """A file's FRFs; and the tests in its time records, from which they may have come."""

    tests: tuple[RecordedTest, ...] = ()

    def require_frfs_of_records(self) -> None:
        """Refuse a record that gave no FRF, and warn of the flaws of the others."""
        for test in self.tests:
            if test.bump:
                raise InputError(
                    "this time record has no force channel, so it gives no FRF. Name that channel "
                    "with `force`; or use it alone, as a bump test.",
                    file=test.file,
                )
            if test.refusal:
                raise test.refuse(test.refusal)
            test.tell_flaws()


_analysed = Cache[tuple[Content, list[str]]](16)  # a study reads its parts several times


class Reading(Spec):
    """What holds for a file's values where the file does not say."""

    quantity: Annotated[Quantity, AnyCase] | None = None
    """What the values are, where the file does not say."""
    unit: str | None = None
    """A motion per force or moment, such as "m/N" or "g/lb"; it also gives the quantity. A leading
    number calibrates raw values, as in "0.25 m/s^2/N". It overrules the file, with a warning."""
    columns: Annotated[Columns, AnyCase] | None = None
    """What the columns of a table hold, where its headings do not say."""
    array: str | None = None
    """Which array of a MATLAB or NumPy file to read ("struct.field" for a field), which sheet of a
    workbook, or which group of a TDMS file."""
    frequency_step: Frequency | None = None
    """The spacing of the lines, where the file has no frequencies."""
    first_frequency: BandEdge | None = None
    """The first line, with `frequency_step`; 0 Hz by default."""
    response: Parsed[_Dofs] = ()
    """The DOF of the sensor, or one for each FRF; "top:-z" points against the axis. Where a file
    names its DOFs, this picks among them."""
    excitation: Parsed[_Dofs] = ()
    """The DOF of the force, or one for each FRF. Where a file names its DOFs, this picks among
    them."""
    force: Parsed[Annotated[str, BeforeValidator(_as_name)] | None] = None
    """The force channel of a time record, by heading or by number. Numbers start at 1 and skip time
    columns."""
    channels: Parsed[_Channels] = ()
    """The response channels of a time record, likewise; by default all in a unit of motion. Each
    needs a DOF in `response`."""
    sample_rate: Frequency | None = None
    """The sampling rate of a time record that has no times."""


class FrfSource(Reading):
    """One file of FRFs or of a time record, with the keys that hold for it alone."""

    file: FilePath
    """A Universal File, a table, a MATLAB or NumPy array, or a time record."""
    column: Count | None = None
    """Takes just one of the file's FRFs, by its number."""

    def read_file(self, top: float | None = None) -> Content:
        """Return the file's FRFs, or only that of `column`, with their units.

        From a time record they reach up to `top`, in Hz, even where its hits are weak.
        """
        content = self._content(top)
        frfs = content.frfs
        if self.column and frfs:
            if self.column > len(frfs):
                raise InputError(f"the file holds only {len(frfs)} FRFs.", "column")
            frfs = (frfs[self.column - 1],)
        unit = self.unit
        if unit and content.tests and (force := content.tests[0].force) and force.unit:
            alone = parse_unit(unit)  # the unit of the responses, beside a force that has its own
            unit = f"({unit})/({force.label})" if alone and not alone.force else unit
        return replace(
            content, frfs=tuple(with_unit(f, self.quantity, unit, self.file) for f in frfs)
        )

    def read_to_fit(self) -> FrfFile:
        """Return the file's FRFs as it names and scales them, for a model to be fitted to."""
        content = self._content(None)
        content.require_frfs_of_records()
        for frf in (frf for frf in content.frfs if frf.scale_error == inf):
            raise InputError(
                "the FRF has no true scale, so no model can be fitted.", file=frf.source
            )
        return content

    def _content(self, top: float | None) -> Content:
        first, unit_given = self.first_frequency or 0.0, self.unit is not None
        hints = Hints(self.force, self.channels, self.sample_rate and float(self.sample_rate))
        layout = Layout(self.columns, self.array, self.frequency_step, first, unit_given, hints)
        status = self.file.stat() if self.file.is_file() else None
        key = (repr(self), top, status and (status.st_mtime_ns, status.st_size))
        if key in _analysed:
            content, messages = _analysed[key]
        else:
            with collected_warnings() as messages:
                file = read_frf_file(self.file, layout)
                tests = tuple(self._test(record, hints, top) for record in file.records)
            frfs = (*file.frfs, *(frf for test in tests for frf in test.frfs))
            content = Content(frfs, file.others, file.geometry, tests=tests)
            if tests and status and status.st_size < _KEPT_BYTES:
                _analysed.get_or_make(key, lambda: (content, messages))
        for message in messages:
            warn(message)
        return content

    def _test(self, record: Record, hints: Hints, top: float | None) -> RecordedTest:
        test = analyse_record(record, self.file, hints, top, len(self.response) == 1)
        count, unnamed = len(test.responses), not all(s.dof for s in test.responses)
        if self.response and unnamed and not self.column and len(self.response) != count:
            names = ", ".join(f'"{signal.name}"' for signal in test.responses)
            raise InputError(
                f"the record has {count} response{'s' * (count > 1)}: {names}. Give a DOF for "
                "each, or pick among them with `channels`.",
                "response",
                self.file,
            )
        if test.bump:
            return replace(test, dofs=self.response if len(self.response) == count else test.dofs)
        return test if self.unit else without_scale_if_raw(test)

    def apply_names(self, content: Content) -> Content:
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

    file: Parsed[Annotated[tuple[FilePath, ...], BeforeValidator(_as_list)]] = ()
    """One file of FRFs or of a time record, or a list. Repeated measurements of one FRF are
    averaged."""
    frfs: Parsed[tuple[FrfSource, ...]] = ()
    """Files that each have their own `response`, `excitation` and other keys."""
    band: Parsed[Annotated[tuple[BandEdge, ...], Field(min_length=2, max_length=2)] | None] = None
    """The lowest and the highest frequency to use; by default all lines. Modes are counted from its
    foot, and a target outside it is refused."""

    @property
    def hertz(self) -> tuple[float, float] | None:
        """The band, as plain numbers."""
        return (float(self.band[0]), float(self.band[1])) if self.band else None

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
        keys = [key for key in Reading.model_fields if getattr(source, key) in (None, ())]
        if source.quantity or source.unit:  # they belong together
            keys = [key for key in keys if key not in ("quantity", "unit")]
        return {key: getattr(self, key) for key in keys}

    def paths(self) -> list[Path]:
        return [source.file for source in self.sources().values()]

    def contents(self) -> list[Content]:
        """Return each file's FRFs, along global axes and completed by its keys.

        A file may hold only the geometry for the others.
        """
        sources = [(k if k.startswith("frfs") else "", s) for k, s in self.sources().items()]
        mistakes, files = Mistakes(), []
        for key, source in sources:
            with mistakes.at(key):
                files.append(source.read_file(self.hertz[1] if self.hertz else None))
        mistakes.raise_any()
        files, measured = rotate_to_global(files), any(file.frfs or file.tests for file in files)
        for i, (key, source) in enumerate(sources):
            with mistakes.at(key):
                if not (files[i].tests or (measured and files[i].geometry)):
                    require_frfs(files[i], source.file)
                files[i] = source.apply_names(files[i])
        mistakes.raise_any()
        return files

    def read(self, contents: list[Content] | None = None) -> list[Frf]:
        """Return the FRFs as measured, each with its DOFs. Warn of the flaws of time records."""
        contents = contents or self.contents()
        for content in contents:
            content.require_frfs_of_records()
        return _without_flawed_repeats(with_directions([f for file in contents for f in file.frfs]))

    def frf_set(self, frfs: list[Frf] | None = None) -> FrfSet:
        """Return the measured FRFs within the band, as receptances on shared lines."""
        return FrfSet.of(frfs or self.read(), self.hertz)


def _without_flawed_repeats(frfs: list[Frf]) -> list[Frf]:
    sound = {frf.name for frf in frfs if not frf.flawed}
    for frf in frfs:
        if frf.flawed and frf.name in sound:
            warn(f"{frf.source}: left out, since {frf.name} was also measured without that flaw.")
    return [frf for frf in frfs if not (frf.flawed and frf.name in sound)]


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
