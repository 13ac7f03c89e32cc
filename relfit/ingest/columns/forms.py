"""The sets of roles that make each kind of records."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    kind: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


AGES = Form("lifetimes", ("time",), ("event", "count", "entry", "asset", "cause"))


# In order of precedence.
FORMS = (
    Form("table", ("time", "failures", "at_risk")),
    Form("table", ("time", "failures", "exposure")),
    Form("totals", ("failures", "uptime"), ("asset", "repairs", "downtime")),
    Form("table", ("time", "rate")),
    Form("totals", ("failure_rate",), ("asset", "repair_rate")),
    Form("table", ("time", "failures")),
    Form("lifetimes", ("lower", "upper"), ("event", "count", "entry", "asset", "cause")),
    Form("lifetimes", ("installed", "failed"), ("retired", "event", "count", "asset", "cause")),
    Form("outages", ("start", "end"), ("asset", "duration", "cause")),
    Form("outages", ("start", "duration"), ("asset", "cause")),
    Form("lifetimes", ("asset", "failed"), ("event", "cause")),
    Form("events", ("date",), ("asset", "event", "count", "cause")),
    AGES,
    Form("events", ("time",), ("asset", "event", "count", "cause")),
)


CHANGES = Form("outages", ("start", "event"), ("asset", "cause"))


SLICES = Form("outages", ("start",), ("asset", "cause"))


INVENTORY = Form("inventory", ("asset",), ("installed", "retired", "length"))


def needs(kind: str | None) -> str:
    ways: dict[str, list[str]] = {}
    for form in FORMS:
        if kind in (None, form.kind):
            ways.setdefault(form.kind, []).append(" + ".join(form.required))
    return "The roles needed are:" + "".join(
        f"\n  {name}: {', or '.join(forms[::-1])}" for name, forms in ways.items()
    )
