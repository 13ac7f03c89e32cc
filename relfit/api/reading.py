"""Reading records from files, DataFrames and studies."""

from typing import Any

from relfit.errors import InputError
from relfit.ingest.formats.sources import each_source
from relfit.ingest.options import Options, normalised
from relfit.ingest.reader import read_records
from relfit.records.base import Records
from relfit.study.database import is_database


def read(source: Any, *, inventory: Any = None, **options: Any) -> Records:
    """Read a path, an open file or a DataFrame; a list of them as one; or a study.

    The keywords are the command line's reading options: `kind`, `column`, `where`, `since`, `until`,
    `population`, `inventory`, `inventory_column`, `length`, `length_unit`, `unit`, `resolution`, `failed`,
    `date_order`, `decimal`, `encoding`, `timezone`, `sheet`, `inventory_sheet`, `dedupe` and `strict`.
    `column`, `inventory_column` and `where` take a dict, or strings as on the command line.
    """
    sources = each_source(source)
    if len(sources) != 1 or not is_database(sources[0]):
        return read_records(source, inventory, Options.of(options))

    from relfit.study.study import Study

    if given := [*normalised(options), *(["inventory"] if inventory is not None else [])]:
        raise InputError(
            f"A study keeps its own reading options, so --{given[0].replace('_', '-')} cannot be applied to "
            "it here. Leave it out, since `relfit update` moves the window and --by gives groups."
        )
    return Study(sources[0]).records()
