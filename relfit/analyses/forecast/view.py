"""A forecast as a report, JSON and tables."""

import numpy as np

from relfit.analyses.forecast.document import forecast_document
from relfit.analyses.forecast.result import Forecast
from relfit.analyses.forecast.tables import (
    asset_table,
    effect_table,
    group_table,
    not_forecast_table,
    origin_table,
    period_table,
    renewal_table,
    risk_table,
)
from relfit.analyses.shared import account, phrases
from relfit.estimates import Json
from relfit.report.table import Columnar, Table, Tables
from relfit.results import content_of, document_of, tables_of

document_of.register(forecast_document)


@content_of.register
def _content(forecast: Forecast) -> Json:
    about = ("per", "horizon", "chosen", "level", "total", "periods", "downtime", "groups")
    behind = (
        "effects",
        "model",
        "backtest",
        "left_out",
        "undescribed",
        "renewal",
        "size_unit",
        "against",
        "risk_ranking",
        "spares",
        "notes",
    )
    return {
        "data": account.data_of(forecast.records),
        "by": forecast.grouped_by,
        **{name: getattr(forecast, name) for name in (*about, *behind)},
        "assets": forecast.ranked(),
    }


def _assets(forecast: Forecast) -> Columnar:
    fields, order = dict(forecast.ranked().fields), forecast.order
    if by := forecast.by:
        fields["group"] = np.array(by.names, object)[by.codes[forecast.forecaster.serving[order]]]
    if forecast.renewal:
        places = {name: place for place, name in enumerate(forecast.renewal.assets, 1)}
        fields["renewal_order"] = np.array(list(map(places.get, forecast.names[order].tolist())), object)
    units = {"size_unit": forecast.size_unit, "rate_unit": phrases.rate_unit(forecast.portfolio.account)}
    return Columnar(fields | {name: np.array([unit] * len(order), object) for name, unit in units.items()})


@tables_of.register
def _tables(forecast: Forecast) -> Tables:
    groups, against = forecast.groups.items(), forecast.against
    return {
        "assets": asset_table(forecast, _assets(forecast)),
        "periods": period_table(forecast, forecast.periods),
        "groups": group_table(forecast, groups),
        "group_periods": period_table(
            forecast, ({"group": name, **own} for name, part in groups for own in part.periods)
        ),
        "effects": effect_table(forecast),
        "backtest": origin_table(forecast),
        "renewal": renewal_table(forecast),
        "risk_ranking": risk_table(forecast),
        "against": Table(against.periods if against else []),
        "against_listed": Table(against.listed if against else []),
        "spares": Table([forecast.spares] if forecast.spares else []),
        "not_forecast": not_forecast_table(forecast),
        **account.set_aside_table(forecast.records),
    }
