"""Recipes: the files, the reading options and any analysis of them, kept as TOML."""

import datetime
import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from relfit.errors import InputError
from relfit.ingest.formats.sources import each_source
from relfit.ingest.options import DECLARED, INVENTORY, ROLE_OPTIONS, Condition, normalised, overlaid
from relfit.support import checks, limits
from relfit.support.files import PathLike, read_bytes
from relfit.support.words import quoted, squeezed, visible
from relfit.wording import worded

# Format 2 adds a table of options for each command. A recipe without one is written as format 1.
FORMAT = 2
_MAY_BE_FILES = ("prior", "system", "against")
_OWN = {"files": list[str], "inventory": str, "prior": list[str], "worth": float}


@dataclass(frozen=True)
class Recipe:
    """`options` are normalised, and hold only what was given."""

    files: Sequence[Any] = ()
    inventory: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    prior: Sequence[str] = ()
    worth: float | None = None
    asked: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by command, which checks its own

    @classmethod
    def parse(cls, content: bytes, name: str) -> "Recipe":
        """Its files stay as they are written."""
        try:
            table = {
                key.replace("-", "_"): value
                for key, value in tomllib.loads(content.decode("utf-8-sig")).items()
            }
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{name} is no recipe, or is damaged: {error}. Save it as UTF-8 and mend that line."
            ) from None
        version = table.pop("recipe", None)
        if type(version) is not int or version < 1:
            raise InputError(
                f"{name} is no recipe: it lacks the line recipe = 1. `relfit inspect` writes one, with "
                f"⟦save {name}⟧."
            )
        if version > FORMAT:
            raise InputError(
                f"{name} is a recipe of format {version}, newer than this relfit's {FORMAT}. Upgrade relfit."
            )
        commands = [
            key
            for key, value in table.items()
            if version > 1 and isinstance(value, dict) and key not in DECLARED
        ]
        asked = {key: {k.replace("-", "_"): v for k, v in table.pop(key).items()} for key in commands}
        try:
            for key, value in table.items():
                _check(checks.choice("key", key, [*DECLARED, *_OWN]), value)
            files, inventory, prior, worth = (table.pop(key, None) for key in _OWN)
            return cls(
                checks.several(files),
                inventory,
                normalised(table),
                checks.several(prior),
                None if worth is None else checks.worth(worth),
                asked,
            )
        except InputError as error:
            raise InputError(f"In the recipe {name}: {error}") from None

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        recipe, folder = cls.parse(read_bytes(path, limits.SYSTEM_FILE_BYTES), str(path)), Path(path).parent
        return replace(
            recipe.with_paths(lambda text: str(folder / text) if os.path.isfile(folder / text) else text),
            files=[folder / file for file in recipe.files],
            inventory=recipe.inventory and folder / recipe.inventory,
        )

    def with_paths(self, change: Callable[[str], str]) -> "Recipe":
        """Every text that may name a file changed, besides the records and the inventory."""

        def changed(value: Any) -> Any:
            return list(map(changed, value)) if isinstance(value, list) else change(str(value))

        asked = {
            command: {name: changed(value) if name in _MAY_BE_FILES else value for name, value in own.items()}
            for command, own in self.asked.items()
        }
        return replace(self, prior=changed(list(self.prior)), asked=asked)

    @classmethod
    def of(
        cls, source: Any, inventory: Any, options: Mapping[str, Any], recipe: PathLike | None = None
    ) -> "Recipe":
        """What to read. A source may be a recipe, and `recipe` is one for other files. What is given wins."""
        files, given = each_source(source), normalised(options)
        if own := [file for file in files if is_recipe(file)]:
            if len(files) > 1 or recipe is not None:
                raise InputError(
                    f"{own[0]} is a recipe, and names its own files. Give others with ⟦recipe {own[0]}⟧."
                )
            files, recipe = [], own[0]
        if recipe is None:
            return cls(files, inventory, given)
        kept = cls.load(recipe)
        switched_on = {name: value for name, value in kept.options.items() if options.get(name) is not False}
        merged = overlaid(switched_on, given)
        if "where" in given:
            filtered = {squeezed(Condition.parse(text).column) for text in given["where"]}
            others = (
                text
                for text in kept.options.get("where", ())
                if squeezed(Condition.parse(text).column) not in filtered
            )
            merged["where"] = (*others, *given["where"])
        return replace(
            kept,
            files=files or kept.files,
            inventory=kept.inventory if inventory is None else inventory,
            options=merged,
        )

    def text(self, folder: Path | None, unanswered: Sequence[str] = ()) -> str:
        """As TOML, with each file's path from `folder`, or without one as it stands."""
        import tomlkit

        document = tomlkit.document()
        moved = self.with_paths(lambda text: _relative(text, folder) if os.path.isfile(text) else text)

        def add(key: str, value: Any, about: str) -> None:
            document.add(tomlkit.nl()).add(tomlkit.comment(about))
            if isinstance(value, Mapping):
                table = tomlkit.inline_table()
                table.update(value)
                value = table
            document.add(key, list(value) if isinstance(value, tuple) else value)

        document.add(
            tomlkit.comment("How relfit reads these records. Give this file to any command in their place,")
        )
        document.add(tomlkit.comment(worded("or read another export the same way, with ⟦recipe THIS_FILE⟧.")))
        document.add("recipe", FORMAT if self.asked else 1)
        if self.files:
            add(
                "files",
                [_relative(file, folder) for file in self.files],
                "The records, from this file's folder.",
            )
        if self.inventory:
            add("inventory", _relative(self.inventory, folder), INVENTORY.help)
        for name in filter(self.options.__contains__, DECLARED):
            add(name, self.options[name], worded(DECLARED[name].help))
        if self.prior:
            add("prior", moved.prior, "What was believed before these records.")
        if self.worth:
            add("worth", self.worth, "The number of failures that the prior counts for.")
        for question in unanswered:
            document.add(tomlkit.nl()).add(
                tomlkit.comment("Still open: " + " ".join(visible(question).split()))
            )
        for command, options in moved.asked.items():
            document.add(tomlkit.nl()).add(command, dict(options))
        return tomlkit.dumps(document)


def is_recipe(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    if str(source).lower().endswith(".toml"):
        return True
    with suppress(OSError), open(source, "rb") as file:
        return re.search(rb"(?m)^recipe *= *\d+\s*$", file.read(2_000)) is not None
    return False


def _check(key: str, value: Any) -> None:
    """TOML has types that the command line has not, and "false" in quotes must not pass for true."""
    kind = _OWN.get(key) or DECLARED[key].type
    texts = (str,) if key in ("files", "inventory", "prior") else (str, int, float, datetime.date)
    items = (
        value.values()
        if key in ROLE_OPTIONS and isinstance(value, dict)
        else value
        if kind == list[str] and isinstance(value, list)
        else [value]
    )
    if not all(
        isinstance(item, bool) if kind is bool else isinstance(item, texts) and not isinstance(item, bool)
        for item in items
    ):
        wanted = {bool: "true or false", str: "a text", int: "a number", float: "a number"}.get(
            kind, "a list of texts"
        )
        raise InputError(f"{key} must be {wanted}, not {quoted(value)}.")


def _relative(file: PathLike, folder: Path | None) -> str:
    if folder is None:
        return str(file)
    try:
        return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file)
