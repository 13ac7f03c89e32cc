"""Reading and inspecting records from files, DataFrames, recipes and studies."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from relfit.errors import InputError
from relfit.ingest.inspection import Inspection, inspected
from relfit.ingest.reader import read_records
from relfit.ingest.recipes import Recipe
from relfit.records.base import Records
from relfit.results import Note
from relfit.study.database import is_database
from relfit.support.files import PathLike, write_whole
from relfit.support.words import counted, flag_of


def read(source: Any, *, inventory: Any = None, recipe: PathLike | None = None, **options: Any) -> Records:
    """Read a path, an open file or a DataFrame; a list of them as one; a recipe; or a study.

    The keywords are the command line's reading options, with _ for -.
    `column`, `inventory_column` and `where` take a dict, or strings as on the command line.
    """
    wanted = Recipe.of(source, inventory, options, recipe)
    if len(wanted.files) != 1 or not is_database(wanted.files[0]):
        records = read_records(wanted.files, wanted.inventory, wanted.options)
        if (
            recipe is None
            or options.get("until")
            or not (records.account.outside and "until" in wanted.options)
        ):
            return records
        text = (
            f"The recipe's window ends with {wanted.options['until']}, and leaves out "
            f"{counted(records.account.outside, 'row')} of this export. If the export is newer, give a later "
            "--until."
        )
        return replace(records, account=records.account.warned(Note("window-doubtful", text)))

    from relfit.study.study import Study

    if given := [*wanted.options, *(["inventory"] if wanted.inventory is not None else [])]:
        raise InputError(
            f"A study keeps its own reading options, so {flag_of(given[0])} cannot be applied to "
            "it here. Leave it out, since `relfit update` moves the window and --by gives groups."
        )
    return Study(wanted.files[0]).records()


def inspect(
    source: Any,
    *,
    inventory: Any = None,
    recipe: PathLike | None = None,
    save: PathLike | None = None,
    **options: Any,
) -> Inspection:
    """What `read` sees in the sources, what it doubts, and every question that the options leave open.

    `save` writes the files and the options as a recipe.
    """
    found = inspected(Recipe.of(source, inventory, options, recipe))
    if save is None:
        return found
    write_whole({Path(save): found.recipe_text(Path(save).parent)}, found.inputs)
    return replace(found, saved=Path(save))
