"""The report of a fleet's availability."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from relfit.bayes.fleet import Fleet
from relfit.bayes.summaries import BeliefSummary, PosteriorSummary
from relfit.report import show
from relfit.report.document import Document, Item, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.beliefs import availability_text, rate_text
from relfit.report.pages.study import imports_section
from relfit.report.plots.fleet import beliefs, draw_assets, draw_density, draw_predictive
from relfit.report.show import Estimated
from relfit.report.views import document_of
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import counted, number, percent, plain, quoted

_IN_PLOT = 40
_TESTS = {
    "kolmogorov_failure": "The failure rates are gamma (Kolmogorov)",
    "kolmogorov_repair": "The repair rates are gamma (Kolmogorov)",
    "homogeneity_failure": "The assets fail at one rate (χ²)",
    "homogeneity_repair": "The assets are repaired at one rate (χ²)",
    "trend": "The failure rate has no trend (Laplace)",
    "serial_uptime": "Times up are uncorrelated (Ljung-Box)",
    "serial_downtime": "Repair times are uncorrelated (Ljung-Box)",
    "exponential_uptime": "Times up are exponential (Kolmogorov)",
    "exponential_downtime": "Repair times are exponential (Kolmogorov)",
}
_ESTIMATORS = {
    "mle": "fitted to a set of rates by likelihood",
    "moments": "fitted to a set of rates by moments",
    "marginal": "fitted by marginal likelihood",
    "jeffreys": "Jeffreys'",
    "given": "as given",
}


def _per(fleet: Fleet) -> str:
    by_length = fleet.records is not None and fleet.records.account.per == "km"
    return f"per km·{fleet.unit}" if by_length else f"per {fleet.unit}"


def _not_exponential(fleet: Fleet) -> bool:
    return any(test.rejected for name, test in fleet.tests.items() if name.startswith("exponential"))


def _normal_means(summary: BeliefSummary) -> Estimate | None:
    return summary.normal_means if isinstance(summary, PosteriorSummary) else None


def _spread_sentence(worst: tuple[str, BeliefSummary], best: tuple[str, BeliefSummary]) -> str:
    ends: list[Estimated] = [summary.availability for _, summary in (worst, best) if summary.availability]
    text = availability_text if len(ends) == 2 else rate_text
    low, high = ends if len(ends) == 2 else (worst[1].failure, best[1].failure)
    if low.value == high.value:
        return "The records cannot tell the assets apart."
    overlap = max(low.lower, high.lower) < min(low.upper, high.upper)
    doubt = " Their intervals overlap, so the order is not certain." if overlap else ""
    return (
        f"The worst asset is {quoted(worst[0])}, at {text(low)}; the best is {quoted(best[0])}, "
        f"at {text(high)}.{doubt}"
    )


def _findings(fleet: Fleet) -> list[tuple[str, str]]:
    asked, ranked, unit = fleet.asked, fleet.ranked, units.plural(fleet.unit)
    main = fleet.pooled_summary if fleet.assets else fleet.prior_summary
    subject = (
        "An asset of this sort"
        if not fleet.assets
        else "The asset"
        if len(ranked) == 1
        else f"Pooled over {counted(len(ranked), 'asset')}, the fleet"
    )
    found = []
    if figures := main.availability:
        chance = (
            f" The chance that this is {percent(asked.target)} or more is "
            f"{show.odds(figures.chance_of_target)}."
            if asked.target
            else ""
        )
        found.append(("Availability", f"{subject} is up {availability_text(figures)} of the time.{chance}"))
        normal = _normal_means(main)
        if normal and _not_exponential(fleet):
            found.append(
                (
                    "Wider limits",
                    "The times are not exponential, so rely on the normal-means interval if it is wider: "
                    f"{availability_text(normal)}.",
                )
            )
    repair = (
        f" A repair takes {number(1 / main.repair.mean, 2)} {unit} on average."
        if figures and main.repair
        else ""
    )
    found.append(
        (
            "Failures",
            f"{'On average an asset' if len(ranked) > 1 or not fleet.assets else 'It'} fails "
            f"{rate_text(main.failure)} times {_per(fleet)} of running.{repair}",
        )
    )
    if len(ranked) > 1:
        found.append(("Assets", _spread_sentence(ranked[0], ranked[-1])))
    if main.forecast and asked.period:
        found.append(
            (
                "Forecast",
                f"At the pooled rate, one asset can expect {show.count(main.forecast.failures)} "
                f"failures in the next {plain(asked.period)} {unit}.",
            )
        )
    return found


def _table(fleet: Fleet, rows: Sequence[tuple[str, BeliefSummary]], name: str, caption: str) -> Table:
    def count(value: float) -> str:
        return plain(value) if value % 1 == 0 and value < 1e4 else number(value, 4)

    columns: dict[str, Callable[[BeliefSummary], Any]] = {
        "Failures": lambda row: count(row.failures) if fleet.assets else None,
        "Uptime": lambda row: count(row.uptime) if fleet.assets else None,
        "Downtime": lambda row: count(row.downtime) if fleet.assets and row.repair else None,
        f"Failures {_per(fleet)}": lambda row: rate_text(row.failure),
        "Availability": lambda row: row.availability and availability_text(row.availability),
        "By normal means": lambda row: (
            _not_exponential(fleet) and (normal := _normal_means(row)) and availability_text(normal)
        ),
        "Meets target": lambda row: (
            row.availability and show.known(p := row.availability.chance_of_target) and show.odds(p)
        ),
        "Failures to expect": lambda row: row.forecast and show.count(row.forecast.failures),
    }
    cells = {header: [cell(row) for _, row in rows] for header, cell in columns.items()}
    cells = {header: column for header, column in cells.items() if any(column)}
    return Table(
        caption,
        [name, *cells],
        [[key, *(column[i] or "–" for column in cells.values())] for i, (key, _) in enumerate(rows)],
    )


def _fleet_sections(fleet: Fleet) -> list[Section]:
    unit = units.plural(fleet.unit)
    rows = [("prior", fleet.prior_summary), *([("pooled", fleet.pooled_summary)] if fleet.assets else [])]
    gammas = [
        [
            name,
            *(
                number(x, 4)
                for rate in (row.failure, row.repair)
                for x in ((rate.shape, rate.rate) if rate else (None, None))
            ),
        ]
        for name, row in rows
    ]
    shape = [
        [
            name,
            *map(show.chance, (k.mean, k.median, k.mode, k.plug_in)),
            number(k.sd, 2),
            number(k.mean_abs_dev, 2),
        ]
        for name, row in rows
        if (k := row.availability)
    ]
    items: list[Item] = (
        [
            Plot(
                "The density of availability."
                + ("" if fleet.prior.has_availability else " Jeffreys' prior has no density to draw."),
                partial(draw_density, fleet=fleet),
            )
        ]
        if shape
        else []
    )
    items += [
        _table(
            fleet,
            rows,
            "Estimate",
            f"The prior is for a new asset; pooled takes all assets as one. Times are in {unit}. The prior "
            f"is {_ESTIMATORS[fleet.posteriors.estimator]}.",
        ),
        Table(
            "The distribution of availability."
            + (
                " The prior's first four figures take it as fitted; its spreads and all limits also allow "
                "for its own error."
                if fleet.prior.failure.doubt
                else ""
            ),
            ["Estimate", "Mean", "Median", "Mode", "Plug-in", "Sd", "Mean abs. dev."],
            shape,
        ),
        Table(
            "The failure rate is Gamma(a, γ) and the repair rate Gamma(b, δ).",
            ["Estimate", "a", "γ", "b", "δ"],
            gammas,
        ),
    ]
    name, belief = next(((n, b) for n, b in beliefs(fleet)[1:2] if b.failure.proper), beliefs(fleet)[0])
    at: list[tuple[str, float, Estimate]] = [
        (key, entry.time, entry.reliability) for key, row in (*rows, *fleet.ranked) for entry in row.at
    ]
    life: list[Item] = [
        Table(
            "",
            ["Estimate", f"Time ({unit})", "Chance of no failure"],
            [[key, plain(time), show.reliability(value)] for key, time, value in at],
        )
    ]
    if belief.failure.proper:
        caption = (
            f"Reliability under the {name}. The Bayesian curve allows for the doubt about the rate; the "
            "classical one takes its mean as known."
        )
        life.insert(0, Plot(caption, partial(draw_predictive, belief=belief, unit=unit), 3.2))
    return [
        Section("The fleet", items),
        *_asset_section(fleet),
        *([Section("Reliability", life)] if belief.failure.proper else []),
    ]


def _asset_section(fleet: Fleet) -> list[Section]:
    ranked = fleet.ranked
    if len(ranked) < 2:
        return []
    rates = None if any(row.availability for _, row in ranked) else f"Failures {_per(fleet)}"
    shown = ranked[:_IN_PLOT]
    caption = (
        f"{'The ' + str(len(shown)) + ' worst assets' if len(shown) < len(ranked) else 'The assets'}, worst "
        "first" + (f", with {percent(fleet.asked.level)} intervals." if fleet.assets else ".")
    )
    plot = Plot(
        caption,
        partial(draw_assets, ranked=shown, rates=rates, target=fleet.asked.target),
        1.2 + 0.23 * len(shown),
    )
    return [Section("The assets", [plot, _table(fleet, ranked, "Asset", "Worst first.")])]


@document_of.register
def fleet_document(fleet: Fleet) -> Document:
    tests = [
        [
            _TESTS[name],
            "not tested" if not show.known(test.p_value) else "rejected" if test.rejected else "not rejected",
            test.remark,
            number(test.statistic),
            show.p_of(test),
        ]
        for name, test in fleet.tests.items()
    ]
    sections = _fleet_sections(fleet) + ([imports_section(fleet.imports)] if fleet.imports else [])
    sections += (
        [Section("Assumptions", [Table("", ["Assumption", "Verdict", "Remark", "Statistic", "p"], tests, 3)])]
        if tests
        else []
    )
    key, records = (
        f"Figures in brackets are {percent(fleet.asked.level)} credible intervals.",
        fleet.records,
    )
    if records is None:
        return Document(
            "Availability from a prior",
            f"No records were given. {key}",
            _findings(fleet),
            fleet.notes,
            None,
            sections,
        )
    about, amounts = records.account, (records.failures, records.exposure)
    return Document(
        f"Availability: {account.title(about)}",
        f"{account.summary(about, *amounts)} {key}",
        _findings(fleet),
        fleet.notes,
        account.account_section(about, *amounts),
        sections,
        account.hashes(about),
    )
