"""The JSON and the tables of a study's updates and history."""

from relfit.report.exports.parts import flat
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json
from relfit.study.changes import History, Update


@content_of.register
def _update_content(update: Update) -> Json:
    stored = {
        key: update.entry[key]
        for key in ("import", "sources", "added", "changed", "unchanged", "removed", "data")
    }
    return stored | {
        name: getattr(update, name)
        for name in ("undone", "dry_run", "rows", "before", "after", "surprises", "notes")
    }


@tables_of.register
def _update_tables(update: Update) -> Tables:
    moments = update.moments.items()
    return {
        "pooled": [{"when": name} | flat(moment.pooled) for name, moment in moments],
        "assets": [
            {"when": name, "asset": asset} | flat(row)
            for name, moment in moments
            for asset, row in moment.assets.items()
        ],
        "rows": update.rows,
        "surprises": update.surprises,
        "set_aside": update.entry.data["set_aside"] if update.entry.data else [],
    }


@content_of.register
def _history_content(history: History) -> Json:
    return {"imports": history.imports, "notes": []}


@tables_of.register
def _history_tables(history: History) -> Tables:
    return {
        "imports": [
            flat(entry) | {"files": ", ".join(s.name for s in entry.sources)} for entry in history.imports
        ]
    }
