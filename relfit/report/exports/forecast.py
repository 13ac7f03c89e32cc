"""The JSON and the tables of a forecast."""

from relfit.forecasting.forecast import Forecast
from relfit.report.exports.parts import data_of, flat, set_aside_table
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


@content_of.register
def _content(forecast: Forecast) -> Json:
    about = ("per", "horizon", "chosen", "level", "total", "periods", "downtime", "groups")
    behind = ("effects", "model", "backtest", "left_out", "undescribed", "renewal", "notes")
    return {
        "data": data_of(forecast.records),
        "by": forecast.by and forecast.by.column,
        **{name: getattr(forecast, name) for name in (*about, *behind)},
        "assets": forecast.worst(),
    }


@tables_of.register
def _tables(forecast: Forecast) -> Tables:
    assets = [flat(asset) for asset in forecast.worst()]
    if by := forecast.by:
        for row, code in zip(
            assets, by.codes[forecast.projection.serving[forecast.order]].tolist(), strict=True
        ):
            row["group"] = by.names[code]
    if forecast.renewal:
        places = {name: place for place, name in enumerate(forecast.renewal.assets, 1)}
        for row in assets:
            row["renewal_order"] = places.get(row["asset"])
    groups = forecast.groups.items()
    return {
        "assets": assets,
        "periods": [_given(period) for period in forecast.periods],
        "groups": [
            {"group": name} | _given({"failures": part.total, "downtime": part.downtime})
            for name, part in groups
        ],
        "group_periods": [
            {"group": name} | _given(period) for name, part in groups for period in part.periods
        ],
        "effects": [{"term": name, **ratio.to_dict()} for name, ratio in forecast.effects.items()],
        "backtest": [flat(origin) for origin in forecast.backtest.origins],
        **set_aside_table(forecast.records),
    }


def _given(figures: Json) -> Json:
    return flat({name: value for name, value in figures.items() if value is not None})
