"""The scores of a back-test, which are the same for every forecaster."""

from collections.abc import Mapping

from relfit.forecasting.backtest import Scores
from relfit.report import show
from relfit.report.table import Column, Table

METHOD_NAMES = {"model": "this forecast", "constant": "constant rate", "past_failures": "past failures"}
# With fewer assets, a share of them means little.
RANKED = 20


def scores_table(methods: Mapping[str, Scores], assets: int, caption: str) -> Table:
    columns = [
        Column("method", "Method"),
        Column("total_error", "Error of the total", show.whole_percent),
        Column("deviance", "Deviance", show.digits(4)),
    ]
    if assets >= RANKED:
        columns += [Column(f"top{share}", f"Worst {share}%", show.whole_percent) for share in (5, 10)]
        columns.append(Column("area", "Area", "{:.2f}".format))
    rows = [
        {"method": METHOD_NAMES[name], **own} for name, own in methods.items() if show.known(own.deviance)
    ]
    return Table(rows, columns, f"{caption} A lower deviance is a better forecast of each asset's failures.")
