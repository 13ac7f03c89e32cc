"""The TOML file that describes a system. Every error names the key at fault."""

import hashlib
import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from relfit.errors import InputError, RelfitError
from relfit.estimates import Fields, Note
from relfit.models.lifetime import Lifetime, Rescaled
from relfit.models.names import build, is_model, model_choices
from relfit.models.saved import fit_in, read_document
from relfit.support import checks, limits, units
from relfit.support.files import PathLike, read_bytes
from relfit.support.words import quoted, suggestion
from relfit.systems import states
from relfit.systems.blocks import Part
from relfit.systems.states import MultiState, states_of

FORMAT = 1
_KEYS = ("format", "name", "unit", "top", "critical_state", "permitted_risk", "components", "blocks")
_STRUCTURES = ("series", "parallel", "of", "mixture")
_MOST_STATES = 50
_MOST_NAMES = 2_000


@dataclass(frozen=True)
class Component:
    """One state of a component as it was read: its lifetime, and what came with it from other files."""

    lifetime: Lifetime
    unit: str = units.UNKNOWN
    notes: tuple[Note, ...] = ()
    paths: tuple[str, ...] = ()


# Builds model = "crossing" from its keys and the file's folder. Passed in, since it may have to read a
# series.
CrossingReader = Callable[[Mapping[str, Any], Path], Component]


class SystemSource(Fields):
    name: str
    sha256: str
    top: str


@dataclass(frozen=True)
class SystemFile:
    model: Lifetime
    name: str
    unit: str
    critical_state: int
    permitted_risk: float
    source: SystemSource
    paths: tuple[str, ...]


class _KeyedError(InputError):
    """An error that already names its key."""


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except _KeyedError:
        raise
    except RelfitError as error:
        raise _KeyedError(f"{key}: {error}") from None


def _table(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"must be a table such as {what}, not {quoted(value)}.")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"must be text in quotes, not {quoted(value)}.")
    return value


def _decoded(content: bytes, path: PathLike) -> dict[str, Any]:
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8, as TOML must be. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line.") from None


def read_system(path: PathLike, top: str | None, read_crossing: CrossingReader) -> SystemFile:
    content = read_bytes(path, limits.SYSTEM_FILE_BYTES)
    document = _decoded(content, path)
    try:
        builder = _Builder(document, Path(path).parent, read_crossing)
        with _at("⟦top⟧" if top else "top"):
            chosen = builder.top(top or document.get("top"))
        model = builder.built[chosen]
        if len(states_of(model)) < builder.state_count:
            model = MultiState((model,) * builder.state_count)
        with _at("critical_state"):
            critical = checks.whole("The critical state", document.get("critical_state", 1))
            if critical > builder.state_count:
                raise InputError(
                    f"is {critical}, but the best state is {builder.state_count}. Give a state from 1 to "
                    "that."
                )
        with _at("permitted_risk"):
            risk = checks.probability("The permitted risk", document.get("permitted_risk", 0.05))
        with _at("name"):
            name = _text(document.get("name", chosen))
    except _KeyedError as error:
        raise InputError(f"{Path(path).name}: {error}") from None
    source = SystemSource(Path(path).name, hashlib.sha256(content).hexdigest(), chosen)
    return SystemFile(
        model, name, builder.unit, critical, risk, source, (str(Path(path).absolute()), *builder.paths)
    )


def read_blocks(path: PathLike, parts: Mapping[str, Lifetime]) -> Lifetime:
    """The file's top block, made of these parts in place of any components that it has."""
    document = _decoded(read_bytes(path, limits.SYSTEM_FILE_BYTES), path)
    try:
        builder = _Builder(document | {"components": {}}, Path(path).parent, None, parts)
        with _at("top"):
            if not builder.blocks:
                raise InputError('there is none. Add [blocks] with, for example, line.series = ["A", "B"].')
            return builder.built[builder.top(document.get("top"), "")]
    except _KeyedError as error:
        raise InputError(f"{Path(path).name}: {error}") from None


class _Builder:
    """Builds every component and block, used or not, so that no mistake waits for a later `top`."""

    def __init__(
        self,
        document: dict[str, Any],
        folder: Path,
        read_crossing: CrossingReader | None,
        assets: Mapping[str, Lifetime] | None = None,
    ) -> None:
        self.folder, self.read_crossing = folder, read_crossing
        self.built: dict[str, Lifetime] = dict(assets or {})
        self.part = "component" if assets is None else "asset"
        self.paths: list[str] = []
        self.used: set[str] = set()
        self.state_count = 1
        with _at("format"):
            if checks.whole("The format", document.get("format", FORMAT)) > FORMAT:
                raise InputError(f"is newer than this relfit's {FORMAT}. Upgrade relfit.")
        for key in document:
            with _at(key):
                checks.choice("key", key, _KEYS)
        with _at("unit"):
            self.unit = units.standard(_text(document.get("unit", units.UNKNOWN)))
        with _at("components"):
            components = _table(
                document.get("components"), '[components] with pump = { model = "constant", rate = 0.1 }'
            )
        with _at("blocks"):
            self.blocks = _table(document.get("blocks", {}), '[blocks] with line.series = ["pump", "valve"]')
            if len(components) + len(self.blocks) > _MOST_NAMES:
                raise InputError(
                    f"there are over {_MOST_NAMES:,} components and blocks, which is the limit. Give equal "
                    "parts a count."
                )
        for name, entry in components.items():
            with _at(f"components.{name}"):
                if name in self.blocks:
                    raise InputError("is also the name of a block. Rename one of them.")
                self.built[name] = self._component(name, _table(entry, '{ model = "constant", rate = 0.1 }'))
        for name in self.blocks:
            if name in (assets or ()):
                raise _KeyedError(f"blocks.{name}: is also the name of an asset. Rename the block.")
            self._block(name, ())

    def top(self, wanted: object, elsewhere: str = ", here or with ⟦top⟧") -> str:
        if wanted is not None:
            return checks.choice("block", wanted, self.built)
        roots = [name for name in self.blocks or self.built if name not in self.used]
        if len(roots) != 1:
            raise InputError(f"name the block that is the whole system{elsewhere}. {suggestion('', roots)}")
        return roots[0]

    def _component(self, name: str, entry: dict[str, Any]) -> Lifetime:
        lengths = {key: len(value) for key, value in entry.items() if isinstance(value, list)}
        expected = self.state_count if self.state_count > 1 else max(lengths.values(), default=1)
        for key, length in lengths.items():
            with _at(f"components.{name}.{key}"):
                if length != expected or not 0 < length <= _MOST_STATES:
                    raise InputError(
                        f"has length {length}, against {expected} elsewhere. Every list has one value for "
                        f"each state, up to {_MOST_STATES}."
                    )
                self.state_count = length
        found = [
            self._state({k: v[u] if k in lengths else v for k, v in entry.items()})
            for u in range(expected if lengths else 1)
        ]
        named = states_of(states.multistate(*(self._in_unit(component) for component in found), name=name))
        parts = tuple(
            replace(part, notes=component.notes)
            for part, component in zip(named, found, strict=True)
            if isinstance(part, Part)
        )
        return MultiState(parts) if len(parts) > 1 else parts[0]

    def _in_unit(self, component: Component) -> Lifetime:
        self.paths += component.paths
        if self.unit == units.UNKNOWN:
            self.unit = component.unit
        factor = 1.0 if component.unit == units.UNKNOWN else units.factor(self.unit, component.unit)
        if factor is None:
            raise InputError(
                f"is in {units.plural(component.unit)}, which cannot be converted to the system's "
                f"{units.plural(self.unit)}. Use one unit."
            )
        return component.lifetime if factor == 1 else Rescaled(component.lifetime, factor)

    def _state(self, entry: dict[str, Any]) -> Component:
        if "fit" in entry:
            return self._saved(entry)
        if "model" not in entry:
            raise InputError('needs a model, such as model = "weibull", or a saved fit: fit = "saved.json".')
        model = entry.pop("model")
        if model != "crossing" and not is_model(model):
            raise InputError(f"Unknown model {quoted(model)}. {model_choices(model, 'crossing')}")
        if model == "crossing" and self.read_crossing:
            return self.read_crossing(entry, self.folder)
        if model == "weibull" and "coefficient" in entry:
            if "scale" in entry:
                raise InputError("has both scale and coefficient. Keep one.")
            power = -math.log(checks.positive("coefficient", entry.pop("coefficient"))) / checks.positive(
                "shape", entry.get("shape")
            )
            entry["scale"] = math.exp(power) if power < 700 else math.inf
        return Component(build(model, entry))

    def _saved(self, entry: dict[str, Any]) -> Component:
        choice = {
            checks.choice("key", key, ("fit", "group", "model", "method")): _text(value)
            for key, value in entry.items()
        }
        path = self.folder / choice.pop("fit")
        saved = fit_in(read_document(path), path, *map(choice.get, ("group", "model", "method")))
        text = "it comes from a fit whose uncertainty is not carried into the system's figures."
        if saved.exposure_unit.startswith("km"):
            text += " One part is one km."
        return Component(saved.model, saved.unit, (Note("fit-as-exact", text), *saved.notes), (str(path),))

    def _block(self, name: str, trail: tuple[str, ...]) -> Lifetime:
        if name in self.built:
            return self.built[name]
        with _at(f"blocks.{name}"):
            if name in trail:
                raise InputError(
                    f"contains itself, in the cycle {' → '.join([*trail[trail.index(name) :], name])}. "
                    "Remove one of these links."
                )
            if len(trail) >= limits.NESTING:
                raise InputError(
                    f"blocks are nested more than {limits.NESTING} deep, which is the limit. Flatten the "
                    "structure, using counts."
                )
            entry = _table(self.blocks[name], '{ series = ["pump", "valve"] }')
            kinds = [key for key in entry if checks.choice("key", key, (*_STRUCTURES, "k")) != "k"]
            if len(kinds) != 1 or ("k" in entry) != (kinds == ["of"]):
                raise InputError("needs exactly one of series, parallel, mixture, or k with of.")
        kind = kinds[0]
        with _at(f"blocks.{name}.{kind}"):
            members = [
                (self._member(member, (*trail, name)), count)
                for member, count in self._members(entry[kind], kind)
            ]
        with _at(f"blocks.{name}.{'k' if kind == 'of' else kind}"):
            arguments = [entry["k"], *members] if kind == "of" else members
            make: Callable[..., Lifetime] = states.k_out_of_n if kind == "of" else getattr(states, kind)
            self.built[name] = make(*arguments, name=name)
        return self.built[name]

    @staticmethod
    def _members(given: object, kind: str) -> list[tuple[str, Any]]:
        if isinstance(given, list) and kind != "mixture":
            return [(str(member) if type(member) is int else _text(member), 1) for member in given]
        pairs = _table(
            given,
            "{ light = 0.7, heavy = 0.3 }"
            if kind == "mixture"
            else '{ pump = 2 }, or a list such as ["pump", "valve"]',
        )
        check = checks.non_negative if kind == "mixture" else checks.whole
        return [
            (member, check(f"The {'share' if kind == 'mixture' else 'count'} of {quoted(member)}", value))
            for member, value in pairs.items()
        ]

    def _member(self, name: str, trail: tuple[str, ...]) -> Lifetime:
        if name not in self.built and name not in self.blocks:
            raise InputError(
                f"Unknown {self.part} or block {quoted(name)}. "
                f"{suggestion(name, dict.fromkeys([*self.built, *self.blocks]))}"
            )
        self.used.add(name)
        return self._block(name, trail)
