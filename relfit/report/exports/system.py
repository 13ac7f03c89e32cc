"""The JSON and the tables of a system."""

from relfit.report.exports.parts import labelled
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json
from relfit.systems.system import StateFigures, System


@content_of.register
def _content(system: System) -> Json:
    figures = ("critical_state", "permitted_risk", "exact", "limits", "subsystems", "importance", "notes")
    about = {"name": system.name, "source": system.source, "unit": system.unit, "states": len(system.states)}
    return about | {name: getattr(system, name) for name in figures}


def _rows(figures: StateFigures) -> Tables:
    states = enumerate(zip(figures.mean, figures.sd, figures.time_in_state, strict=True), 1)
    return {
        "states": [
            {"state": u, "mean": mean, "sd": sd, "time_in_state": within, "risk_time": figures.risk_time}
            for u, (mean, sd, within) in states
        ],
        "at": [
            {"time": row.time, "state": u, "reliability": reliability, "risk": row.risk}
            for row in figures.at
            for u, reliability in enumerate(row.reliability, 1)
        ],
    }


@tables_of.register
def _tables(system: System) -> Tables:
    parts = [(system.name, law, figures) for law, figures in {"exact": system.exact, **system.limits}.items()]
    parts += [(name, "exact", figures) for name, figures in system.subsystems.items()]
    return labelled(({"block": name, "method": law}, _rows(figures)) for name, law, figures in parts) | {
        "importance": system.importance,
        "norming": [{"law": law, **row} for law, figures in system.limits.items() for row in figures.norming],
    }
