"""Reading records from files, DataFrames and studies."""

from typing import Any

from relfit.errors import InputError
from relfit.ingest.formats.sources import each_source
from relfit.ingest.options import Options, normalised
from relfit.ingest.reader import read_records
from relfit.records.base import Records
from relfit.study.database import is_database
from relfit.support.words import flag_of


def read(source: Any, *, inventory: Any = None, **options: Any) -> Records:
    """Read a path, an open file or a DataFrame; a list of them as one; or a study.

    The keywords are the command line's reading options, with _ for -.
    `column`, `inventory_column` and `where` take a dict, or strings as on the command line.
    """
    sources = each_source(source)
    if len(sources) != 1 or not is_database(sources[0]):
        return read_records(source, inventory, Options.of(options))

    from relfit.study.study import Study

    if given := [*normalised(options), *(["inventory"] if inventory is not None else [])]:
        raise InputError(
            f"A study keeps its own reading options, so {flag_of(given[0])} cannot be applied to "
            "it here. Leave it out, since `relfit update` moves the window and --by gives groups."
        )
    return Study(sources[0]).records()
