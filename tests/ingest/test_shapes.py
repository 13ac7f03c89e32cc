"""One known stop log, written in many shapes. Each gives the known answer or a question, never another."""

import io
import random
from datetime import datetime, timedelta

import pytest
from pytest import approx

import relfit
from relfit.ingest.errors import ReadingError

WINDOW = {"since": "2025-01-01", "until": "2025-12-31"}
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H.%M", "%H%M", "%Hh%M", "%I:%M %p"]
DURATIONS = {
    "Duration (min)": lambda m: f"{m}",
    "Duration (h.mm)": lambda m: f"{m // 60}.{m % 60:02}",
    "Duration": lambda m: f"{m // 60}h{m % 60:02}",
    "Downtime": lambda m: f"{m}m",
    "Duration [hh:mm]": lambda m: f"{m // 60}:{m % 60:02}",
}


def stops(rng):
    days = sorted(rng.sample(range(0, 360, 2), rng.randint(4, 12)))
    starts = [datetime(2025, 1, 1) + timedelta(day, minutes=rng.randrange(1440)) for day in days]
    return [(f"Belt {n % 2}", start, rng.randint(5, 700)) for n, start in enumerate(starts)]


def columns_of(log, rng):
    day, clock = rng.choice(DAYS), rng.choice(CLOCKS)
    assets, starts, minutes = zip(*log, strict=True)
    ends = [start + timedelta(minutes=m) for start, m in zip(starts, minutes, strict=True)]
    stamp, lasts = f"{rng.choice(DAYS[:4])} %H:%M", rng.choice(list(DURATIONS))

    def spelt(moments, form):
        return [moment.strftime(form) for moment in moments]

    start_day, end_day = ("Start date", spelt(starts, day)), ("End date", spelt(ends, day))
    start_clock, end_clock = spelt(starts, clock), spelt(ends, clock)
    start, duration = ("Start", spelt(starts, stamp)), (lasts, list(map(DURATIONS[lasts], minutes)))
    calendar = [
        (f"Start {name}", spelt(starts, f"%{name[0].lower()}".replace("y", "Y")))
        for name in ("Year", "Month", "Day")
    ]
    shapes = [
        [start, ("End", spelt(ends, stamp))],
        [start, ("End", spelt(ends, stamp)), duration],
        [start, duration],
        [start, ("Hours", [m // 60 for m in minutes]), ("Minutes", [m % 60 for m in minutes])],
        [("Date", start_day[1]), ("Start", start_clock), ("End", end_clock)],
        [("Date", start_day[1]), ("Start time", start_clock), duration],
        [start_day, ("Start time", start_clock), end_day, ("End time", end_clock)],
        [start_day, ("Time", start_clock), end_day, ("Time", end_clock)],
        [start_day, end_day, ("Uhrzeit A", start_clock), ("Uhrzeit B", end_clock)],
        [start_day, end_day, duration],
        [*calendar, ("Start time", start_clock), duration],
    ]
    if rng.random() < 0.1:
        down, up = rng.choice([("Down", "Up"), ("STOP", "START"), ("alarm raised", "alarm cleared")])
        moments = [moment for pair in zip(starts, ends, strict=True) for moment in pair]
        names = [asset for asset in assets for _ in range(2)]
        return [("Machine", names), ("Timestamp", spelt(moments, stamp)), ("What", [down, up] * len(log))]
    return [("Machine", assets), *rng.choice(shapes)]


def written(columns, rng):
    size = len(columns[0][1])
    extras = [
        ("No", range(1, size + 1)),
        ("Planned", rng.choices("NY", k=size)),
        ("lat", [f"{rng.uniform(50, 51):.5f}" for _ in range(size)]),
        ("Remark", rng.choices(["belt torn at the tail end", "n/a", ""], k=size)),
    ]
    for extra in rng.sample(extras, rng.randint(0, 3)):
        columns.insert(rng.choice([0, len(columns)]), extra)
    rows = [
        [str(cell) for cell in row] for row in zip(*([name, *cells] for name, cells in columns), strict=True)
    ]
    if rng.random() < 0.3:
        rows[1:] = rows[:0:-1]
    form = rng.choice([",", ";", "\t", "html", "framed"])
    if form == "html":
        return "<table>" + "".join("<tr><td>" + "<td>".join(row) for row in rows) + "</table>"
    if form == "framed":
        head, *body = ("|" + " |".join(row) + "|" for row in rows)
        return "\n".join(
            ["List  1", "-" * 30, head, "-" * 30, *body[:2], "List  2", head, *body[2:], "-" * 30]
        )
    return rng.choice(["", "Stops of 2025\n\n"]) + "\n".join(form.join(row) for row in rows)


@pytest.mark.parametrize("seed", range(4))
def test_every_shape_gives_the_known_answer_or_a_question(seed):
    rng, answered = random.Random(seed), 0
    for _ in range(60):
        log = stops(rng)
        text = written(columns_of(log, rng), rng)
        try:
            records = relfit.read(io.StringIO(text), **WINDOW)
        except ReadingError:
            continue
        answered += 1
        downtime = sum(minutes for _, _, minutes in log) / 60
        assert (records.kind, records.failures) == ("outages", len(log)), text
        assert 2 * 8760 - records.exposure == approx(downtime), text
    assert answered >= 50
