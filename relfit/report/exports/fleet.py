"""The JSON and the tables of a fleet's availability."""

from relfit.bayes.fleet import Fleet
from relfit.report.exports.parts import data_of, flat, set_aside_table
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


@content_of.register
def _content(fleet: Fleet) -> Json:
    return {
        "data": fleet.records and data_of(fleet.records),
        "unit": fleet.unit,
        "level": fleet.asked.level,
        "target": fleet.asked.target,
        "estimator": fleet.posteriors.estimator,
        "prior": fleet.prior_summary,
        "pooled": fleet.pooled_summary,
        "assets": fleet.asset_summaries,
        "causes": fleet.causes,
        "changes": fleet.current.changes if fleet.current else [],
        **(
            {"by": fleet.by, "groups": {name: _content(part) for name, part in fleet.groups.items()}}
            if fleet.by
            else {}
        ),
        "tests": fleet.tests,
        "imports": fleet.imports,
        "notes": fleet.notes,
    }


@tables_of.register
def _tables(fleet: Fleet) -> Tables:
    whole = [("prior", fleet.prior_summary), ("pooled", fleet.pooled_summary)]
    assets = [{"asset": name} | flat(summary) for name, summary in fleet.ranked]
    return {
        **({"assets": assets} if assets else {}),
        "fleet": [{"estimate": name} | flat(summary) for name, summary in whole],
        "at": [{"of": name} | flat(row) for name, summary in [*whole, *fleet.ranked] for row in summary.at],
        "tests": [{"test": name} | test.to_dict() for name, test in fleet.tests.items()],
        "causes": fleet.causes,
        "changes": fleet.current.changes if fleet.current else [],
        "groups": [{"group": name} | flat(part.pooled_summary) for name, part in fleet.groups.items()],
        "group_assets": [
            {"group": name, "asset": asset} | flat(row)
            for name, part in fleet.groups.items()
            for asset, row in part.ranked
        ],
        **(set_aside_table(fleet.records) if fleet.records else {}),
    }
