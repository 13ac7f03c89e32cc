"""The JSON and the tables of the risk from a random load."""

from relfit.loads.risk import LoadRisk
from relfit.report.exports.parts import flat
from relfit.report.exports.prediction import life_content, life_tables
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


@content_of.register
def _content(risk: LoadRisk) -> Json:
    measured = risk.measured
    return {
        "data": measured
        and measured.series.account.to_dict() | {"duration": measured.duration, "gaps": measured.gaps},
        "load": risk.steady_load,
        "capacity": risk.first_capacity,
        "crossings": measured.crossings if measured else [],
        "counted": risk.counted,
        "unit": risk.unit,
        **life_content(risk),
    }


@tables_of.register
def _tables(risk: LoadRisk) -> Tables:
    return life_tables(risk) | {
        "crossings": risk.measured.crossings if risk.measured else [],
        "counted": [flat(risk.counted)] if risk.counted else [],
    }
