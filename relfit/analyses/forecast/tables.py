"""The tables of a forecast."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.analyses.forecast.against import Against
from relfit.analyses.forecast.result import Coming, Forecast
from relfit.analyses.shared import phrases
from relfit.estimates import Json
from relfit.forecasting.backtest import PROMISED
from relfit.report import show
from relfit.report.table import OWN, Column, Table, keyed
from relfit.support import units
from relfit.support.words import number, plain

LEAST_PROMISED = 10  # failures, for the worst assets' outcome to say anything
_MEANINGS = {
    "length": "Twice the length, per km",
    "diameter": "Twice the diameter",
    "vintage": "Ten years newer",
    "season": "The worst season against the best",
}


def span(start: str | float, end: str | float) -> str:
    """Whole years and months go by their names."""
    if not isinstance(start, str) or not isinstance(end, str):
        return f"{number(float(start), 4)} to {number(float(end), 4)}"
    following = str(np.datetime64(end) + np.timedelta64(1, "D"))
    for opening, kept in (("-01-01", 4), ("-01", 7)):
        if start.endswith(opening) and following.endswith(opening):
            start, end = start[:kept], end[:kept]
            break
    return start if start == end else f"{start}–{end}" if len(start) == 4 else f"{start} to {end}"


def asset_table(forecast: Forecast, rows: Sequence[Any], caption: str = "") -> Table:
    portfolio, about = forecast.portfolio, forecast.portfolio.account
    columns = [
        Column("asset", "Asset"),
        *[Column("age", "Age", number, units.plural(about.unit))] * portfolio.aged,
        *_size_columns(forecast),
        *[Column("size", "Units", plain)] * bool(about.per != "km" and forecast.forecaster.size.max() > 1),
        *[Column("past_failures", "Past failures", plain)] * (portfolio.lifetimes is None),
        Column("rate", f"Rate {phrases.rate_unit(about)}", show.digits(2)),
        Column("chance", "Chance", show.odds),
        Column("failures", "Failures", show.count),
    ]
    return Table(rows, columns, caption)


def _counts_table(forecast: Forecast, first: Column, rows: Iterable[Json], caption: str = "") -> Table:
    """Only a stop log's has a downtime."""
    downtime = Column("downtime", "Downtime", show.estimate, units.plural(forecast.records.unit))
    given = [{name: value for name, value in row.items() if value is not None} for row in rows]
    return Table(
        given,
        [
            first,
            Column("failures", "Failures", show.count),
            downtime,
            Column("spares.count", "Spares", plain),
        ],
        caption,
    )


def period_table(forecast: Forecast, rows: Iterable[Json]) -> Table:
    """A row without dates is their total."""
    name = Column(lambda row: span(row["start"], row["end"]) if "start" in row else "All", "Period")
    return _counts_table(forecast, name, rows)


def group_table(forecast: Forecast, groups: Iterable[tuple[str, Coming]]) -> Table:
    rows = (
        {"group": name, "failures": part.total, "downtime": part.downtime, "spares": part.spares}
        for name, part in groups
    )
    caption = "Parts of the one forecast, over all its periods. The values add up; the limits do not."
    caption = (
        caption
        if forecast.by
        else "Each cause has a forecast of its own, so they need not add up to the total."
    )
    return _counts_table(forecast, Column("group", forecast.grouped_by or ""), rows, caption)


def effect_table(forecast: Forecast) -> Table:
    meanings = _MEANINGS | {"drift": f"{forecast.forecaster.periods.spelt(1)} later"}

    def change(row: Json) -> str:
        term, _, level = row["term"].partition("=")
        against = f"{term} {level}, against {forecast.forecaster.references.get(term)}"
        return meanings.get(row["term"], against if level else f"{term} higher by 1")

    caption = "How each change multiplies the rate, with the others the same."
    if forecast.portfolio.traits.material:
        caption += " A material stands for its typical vintage; rare ones with hardly a failure are left out."
    columns = [Column(change, "Change"), Column(OWN, "Rate ratio", show.estimate)]
    return Table(keyed("term", forecast.effects), columns, caption)


def origin_table(forecast: Forecast) -> Table:
    columns = [
        Column(lambda origin: span(origin.start, origin.end), "Periods"),
        Column("failures", "Forecast", show.count),
        Column("observed", "Seen", plain),
        Column(lambda origin: origin.held, "Held", lambda held: "yes" if held else "no"),
        *[
            Column(
                "promise",
                f"Worst {PROMISED:.0%}: forecast; seen",
                lambda own: f"{show.expected(own.expected)}; {plain(own.observed)}",
            )
        ]
        * (forecast.backtest.promise.expected >= LEAST_PROMISED),
    ]
    caption = "Each forecast was made anew from the records before it, for the assets in service then."
    return Table(forecast.backtest.origins, columns, caption)


def _size_columns(forecast: Forecast) -> list[Column]:
    return [
        Column(lambda row: round(1000 * row["size"]), "Length", plain, "m")
    ] * forecast.portfolio.traits.by_length


def renewal_columns(forecast: Forecast) -> list[Column]:
    return [
        *(_size_columns(forecast) or [Column("size", "Units", plain)]),
        *[Column("cost", "Cost", show.money)] * (forecast.terms.planned is not None),
        Column("failures_avoided", "Failures avoided", show.digits(2)),
    ]


def renewal_table(forecast: Forecast) -> Table:
    rows = forecast.renewal.programme if forecast.renewal else []
    return Table(rows, [Column("asset", "Asset"), *renewal_columns(forecast)])


def with_total(renewals: Table, most: int | None = None) -> Table:
    """Its first rows or all, and then the sums over all."""
    if not (rows := renewals.rows):
        return renewals
    total = {name: sum(row[name] for row in rows) for name in ("size", "cost", "failures_avoided")}
    shown = renewals.capped(most or len(rows), "the sheet “To renew” of ⟦xlsx⟧ has all")
    return replace(shown, rows=[*shown.rows, {"asset": f"All {len(rows):,}", **total}])


def risk_table(forecast: Forecast) -> Table:
    columns = [
        Column("asset", "Asset"),
        *_size_columns(forecast),
        Column("failures", "Failures", show.digits(2)),
        Column("consequence", "Consequence", plain),
        Column("risk", "Risk", show.digits(2)),
    ]
    return Table(
        forecast.risk_ranking or [], columns, "By risk for their size. Risk is failures times consequence."
    )


def against_tables(against: Against) -> list[Table]:
    total = [{"failures": against.failures, "observed": against.observed}] * (len(against.periods) > 1)
    periods = [
        Column(lambda row: span(row["start"], row["end"]) if "start" in row else "All", "Period"),
        Column("failures", "Forecast", show.count),
        Column("observed", "Seen", plain),
    ]
    lists = [
        Column("name", "Its list"),
        Column("assets", "Assets", plain),
        Column("expected", "Forecast", show.expected),
        periods[-1],
    ]
    return [
        Table([*against.periods, *total], periods, f"The forecast in {against.source}."),
        Table(against.listed, lists),
    ]


def not_forecast_table(forecast: Forecast) -> Table:
    """Each row of the inventory that is not among the assets, with the reason."""
    about, exposure = forecast.records.account, forecast.portfolio.exposure
    if (listing := about.listing) is None or exposure.names is None:
        return Table([])
    ended = "it was retired within the window" if exposure.repeats else "it has failed or was retired"
    why = dict.fromkeys(exposure.names[exposure.serving == 0].tolist(), ended)
    why |= {name: reason for reason, names in listing.unwatched.items() for name in names.tolist()}
    aside = {item.row: item.reason for item in about.set_aside if item.file == listing.file}
    absent = np.flatnonzero(~np.isin(np.arange(len(listing.names)), listing.rows_of(forecast.names)))
    rows = zip(listing.names[absent].tolist(), listing.table.row_numbers[absent].tolist(), strict=True)
    return Table(
        [
            {"asset": name, "row": row, "reason": aside.get(row) or why.get(name, "it is filtered out")}
            for name, row in rows
        ]
    )
