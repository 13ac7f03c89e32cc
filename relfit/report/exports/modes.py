"""The JSON and the tables of failure modes."""

from relfit.fitting.modes import Modes
from relfit.report.exports.groups import groups_content, groups_tables
from relfit.report.exports.parts import flat
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


@content_of.register
def _content(modes: Modes) -> Json:
    combined = {"life": modes.combined.life, "at": modes.at}
    return groups_content(modes) | {"combined": combined, "causes": modes.causes}


@tables_of.register
def _tables(modes: Modes) -> Tables:
    return groups_tables(modes) | {
        "causes": [flat(cause) for cause in modes.causes],
        "combined": [flat(modes.combined.life)],
        "combined_at": [flat(row) for row in modes.at],
    }
