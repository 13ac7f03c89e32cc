"""Status words, read by meaning."""

import re
import shlex

import numpy as np

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.headers import bare, folded
from relfit.ingest.formats.sheet import MISSING, Column, Sheet, as_name, factorise
from relfit.support.arrays import Array
from relfit.support.words import listed, quoted

# Studies store these numbers, so they must not change.
RUNNING, FAILED, LEFT, INTERVAL, END = 0.0, 1.0, 2.0, 3.0, 4.0

_WORDS = {
    FAILED: "f, fail, failed, failure, broken, dead, died, event, exact, observed, uncensored, awaria, "
    "uszkodzony, ausfall",
    RUNNING: "s, c, rc, suspended, suspension, susp, censored, censor, right, right censored, running, "
    "working, "
    "operating, in service, active, alive, survived, surviving, ok, not failed, still running, sprawny",
    LEFT: "left, left censored",
    INTERVAL: "interval, interval censored",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split(", ")}
TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y", "tak", "prawda", "ja", "wahr", "oui", "vrai"), True)
TRUTH |= dict.fromkeys(("0", "false", "no", "n", "nie", "falsz", "nein", "falsch", "non", "faux"), False)
_SURVIVAL = re.compile(r"(?<!un)censored|suspen|running|surviv|alive|active|working|in.?service|not failed")


_VOID = re.compile(
    r"\b(cancel|void(ed)?$|rejected|duplicate|false alarm|no fault|no \w+ found|"
    r"storn|anul(ad|ow)|annul[el]|odrzuc)"
)


def word_of(text: str) -> str:
    return re.sub(r"[\s_-]+(?=[a-z])", " ", re.sub(r"(?<=[a-z]{2})\.$", "", folded(text)))


def is_void(name: str) -> bool:
    return _VOID.search(word_of(name)) is not None


def _distinct(column: Column) -> tuple[Array, list[str]]:
    return column.names() if column.bits is None else (column.bits, ["0", "1"])


def _truths(header: str) -> dict[bool, float]:
    """What 1 and 0 mean under a header: as it spells out, as in "Status (0 = failed)", or as its name
    implies.
    """
    for code, word in re.findall(r"\b([01]) ?[=:-] ?([a-z]+)", folded(header)):
        if (meaning := _MEANING.get(word)) in (FAILED, RUNNING):
            return {code == "1": meaning, code != "1": FAILED + RUNNING - meaning}
    if survival := _SURVIVAL.search(name := bare(header)):
        negated = bool(re.search(r"\b((not|non|no longer) ?|in)$", name[: survival.start()]))
        return {not negated: RUNNING, negated: FAILED}
    # Under "censoring" or "censor code", 1 means a failure in some programs and a survivor in others.
    return {} if re.search("(?<!un)cens", name) or "=" in header else {True: FAILED, False: RUNNING}


def _meanings(header: str, names: list[str]) -> list[float | None]:
    """NaN for a missing status, None for an unknown one."""
    keys, truths = [word_of(name) for name in names], _truths(header)
    truth = TRUTH | {"f": False} if "t" in keys else TRUTH
    return [
        np.nan if key in MISSING else truths.get(truth[key]) if key in truth else _MEANING.get(key)
        for key in keys
    ]


def spells_out_status(column: Column) -> bool:
    """Whether the cells say in words that some failed and some did not."""
    meanings = {_MEANING.get(word_of(cell)) for cell in set(column.sample())}
    return None not in meanings and {FAILED, RUNNING} <= meanings


_NO_FAILURE = re.compile(
    r"(right ?)?censored|suspended|suspension|(still )?(running|in service|working)|survived|survivor|"
    r"(not |un)failed|no failure|zensiert|kein ausfall|in betrieb|censur(e|ado)|suspend(u|ido)|"
    r"sans defaillance|en (service|servicio)|sin fall[oa]|sprawny|brak awarii|ucieta"
)


def survivors_among(column: Column) -> Array:
    """The cells of a column of causes that say in so many words that there was no failure."""
    codes, names = factorise(column.text)
    return np.asarray(np.array([bool(_NO_FAILURE.fullmatch(word_of(name))) for name in names], bool)[codes])


def is_flag(cells: set[str]) -> bool:
    return all(word_of(cell) in TRUTH for cell in cells)


def looks_binary(column: Column) -> bool:
    return len(set(column.sample())) > 1 and reads_as_status(column)


def reads_as_status(column: Column) -> bool:
    names = _distinct(column.head())[1]
    return all(
        word_of(name) in _MEANING or word_of(name) in TRUTH or word_of(name) in MISSING for name in names
    )


def end_rows(column: Column) -> Array:
    codes, names = _distinct(column)
    return np.asarray(np.array([word_of(name) == "end" for name in names], bool)[codes])


def _chosen(sheet: Sheet, column: Column, names: list[str], failed: tuple[str, ...]) -> list[bool]:
    wanted = {word_of(sheet.decoded(column, as_name(value))) for value in failed}
    chosen = [word_of(name) in wanted for name in names]
    if not any(chosen) and not sheet.familiar:
        raise ReadingError(
            "status-unmatched",
            f"⟦failed {listed(failed)}⟧ matches nothing in {quoted(column.name)} of {sheet.source.name}, "
            f"which holds {listed(map(quoted, names))}.",
            "Give the values that mean a failure.",
            option="failed",
            candidates=names,
        )
    if others := [quoted(name) for name, hit in zip(names, chosen, strict=True) if name and not hit]:
        sheet.remarks.append(f"Not counted as failures in {quoted(column.name)}: {listed(others)}.")
    return chosen


def _likeliest_first(names: list[str], codes: Array, ages: Array | None) -> list[str]:
    """Of statuses that may mean a failure. Units that share the greatest age have most likely survived; and
    most programs write 1 for a failure. The order of the rows says nothing.
    """
    oldest = codes[ages == np.nanmax(ages, initial=0)] if ages is not None else codes[:0]
    survivors = {names[code] for code in oldest.tolist()} if len(oldest) > 1 and not np.ptp(oldest) else set()
    meanings = dict(zip(names, _meanings("status", names), strict=True))
    return sorted(
        names,
        key=lambda name: (not name, name in survivors, {FAILED: 0, None: 1}.get(meanings[name], 2), name),
    )


def lifetime_status(sheet: Sheet, column: Column, failed: tuple[str, ...], ages: Column | None) -> Array:
    codes, names = _distinct(column)
    meanings = _meanings(column.name, names)
    if failed:
        # A column that holds only the mark of failure is left blank for the survivors.
        ticked = len([name for name in names if name]) <= 1
        meanings = [
            FAILED if hit else np.nan if word_of(name) in MISSING and not ticked else RUNNING
            for name, hit in zip(names, _chosen(sheet, column, names, failed), strict=True)
        ]
    if None in meanings and "end" in map(word_of, names):
        raise ReadingError(
            "kind-wrong",
            f"The status End in {sheet.source.name} belongs to repeated events.",
            "Read such files, or start their study, with {choices}.",
            option="kind",
            candidates=["events"],
        )
    if None in meanings:
        unknown = meanings.index(None)
        raise ReadingError(
            "status-unclear",
            f"Cannot tell whether the status {sheet.place(column, int(np.argmax(codes == unknown)))} is a "
            f"failure. The column holds {listed(map(quoted, names))}.",
            "Name the values that mean a failure with {option}; the others are then units still running.",
            option="failed",
            candidates=_likeliest_first(names, codes, None if ages is None else ages.floats),
        )
    return np.asarray(np.array(meanings, float)[codes])


def event_status(sheet: Sheet, column: Column, failed: tuple[str, ...], in_use: Array) -> Array:
    """END closes an asset's watch. Any other status is a failure, unless `failed` names those that are."""
    codes, names = _distinct(column)
    chosen = _chosen(sheet, column, names, failed) if failed else [True] * len(names)
    meanings = [
        END if word_of(name) == "end" else float(hit) for name, hit in zip(names, chosen, strict=True)
    ]
    counted = [names[code] for code in np.unique(codes[in_use]) if meanings[code] == FAILED]
    if not failed and len(counted) > 1:
        sheet.remarks.append(
            f"Every status in {quoted(column.name)} counts as a failure: {listed(map(quoted, counted), 6)}. "
            "To count only some, give ⟦failed⟧."
        )
    if not failed and (void := [name for name in counted if is_void(name)]):
        text = (
            f"Rows whose {quoted(column.name)} is {listed(map(quoted, void), 6)} count as failures. If they "
            f"were none, give ⟦where {shlex.quote(f'{column.name}!=' + ','.join(void))}⟧."
        )
        sheet.notes.append(Note("status-doubtful", text))
    return np.asarray(np.array(meanings)[codes])
