"""Reading and inspecting records from files, DataFrames, recipes and studies."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from relfit.errors import InputError
from relfit.ingest.inspection import Inspection, inspected
from relfit.ingest.reader import read_records
from relfit.ingest.recipes import Recipe, is_recipe
from relfit.records.account import KeptPrior
from relfit.records.base import Records
from relfit.study.database import is_database
from relfit.support import checks
from relfit.support.files import PathLike, write_whole


def read(source: Any, *, inventory: Any = None, recipe: PathLike | None = None, **options: Any) -> Records:
    """Read a path, an open file or a DataFrame; a list of them as one; a recipe; or a study.

    The keywords are the command line's reading options, with _ for -.
    `column`, `inventory_column` and `where` take a dict, or strings as on the command line.
    """
    wanted = Recipe.of(source, inventory, options, recipe)
    if len(wanted.files) != 1 or not is_database(wanted.files[0]):
        old_window = "until" in wanted.options and not options.get("until")
        records = read_records(wanted.files, wanted.inventory, wanted.options, old_window)
    else:
        records = _of_study(wanted)
    kept = KeptPrior(list(wanted.prior), wanted.worth)
    return replace(records, account=replace(records.account, prior=kept)) if wanted.prior else records


def _of_study(wanted: Recipe) -> Records:
    from relfit.study.study import Study

    others = [name for name in wanted.options if name not in ("since", "until")]
    if given := [*others, *(["inventory"] if wanted.inventory is not None else [])]:
        raise InputError(
            f"A study keeps its own reading options, so ⟦{given[0]}⟧ cannot be applied to "
            "it here. Leave it out; ⟦by⟧ gives groups."
        )
    return Study(wanted.files[0]).records(**wanted.options)


def inspect(
    source: Any,
    *,
    inventory: Any = None,
    recipe: PathLike | None = None,
    save: PathLike | None = None,
    prior: str | Sequence[str] | None = None,
    worth: float | None = None,
    **options: Any,
) -> Inspection:
    """What `read` sees in the sources, what it doubts, and every question that the options leave open.

    `save` writes the files and the options as a recipe, with the `prior` as the command line takes it.
    """
    wanted = Recipe.of(source, inventory, options, recipe)
    if prior or worth is not None:
        from relfit.study.study import either_prior

        texts = [str(text) for text in checks.several(prior)] or wanted.prior
        either_prior(texts, worth)
        wanted = replace(wanted, prior=() if texts == ["none"] else texts, worth=worth)
    found = inspected(wanted, "until" in wanted.options and not options.get("until"))
    if save is None:
        return found
    if is_recipe(save) and not _names_any(Recipe.load(save), found.inputs):
        raise InputError(f"{save} is the recipe of other files. Choose another name, or delete it first.")
    write_whole({Path(save): found.recipe_text(Path(save).parent)}, found.inputs)
    return replace(found, saved=Path(save))


def _names_any(recipe: Recipe, files: Sequence[str]) -> bool:
    own = {Path(file).resolve() for file in (*recipe.files, recipe.inventory) if file}
    return not own or bool(own & {Path(file).resolve() for file in files})
