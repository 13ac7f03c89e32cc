"""Notes in the order of how much they could change the answer."""

from collections.abc import Iterable
from typing import NamedTuple

from relfit.estimates import Note

# Each list is in order, and a code that is in neither comes between them.
_OVERTURNING = """
    model-invalid other-command runs-of-days prior-conflict length-doubtful cost-doubtful capacity-exceeded
    export-cut-short assets-removed rows-missing groups-follow-time groups-share-time records-end-early
    planned-stops open-outage long-outage window-doubtful future-dates no-survivors join-doubtful one-cause
    not-recommended covariate-may-leak not-gaussian records-disagree negative-rate backtest-missed age-only
    poor-fit given-outside covariates-unused groups-share-curve shapes-differ
"""
_WEIGHTY = """
    rows-after-window groups-assumed blanks-assumed stops-dependent crs-missing prior-unused
    survivor-ages-assumed filter-unmatched columns-disagree placeholder-dates rows-conflict similar-names
    column-not-used status-doubtful records-gap piled-dates rows-set-aside rounded-ages window-assumed
    backtest-lost forecast-untested few-failures models-disagree overdispersed gaps-regular
    level-without-failures covariate-missing no-regression
"""
_SLIGHT = """
    assets-differ rate-changed failures-shared interval-doubtful limit-inexact on-bound jeffreys-prior
    installed-after-window fully-pooled no-repair-times no-limit-law
"""
_RANKS = {
    code: rank for rank, code in enumerate([*_OVERTURNING.split(), *_WEIGHTY.split(), "", *_SLIGHT.split()])
}


class Weighed(NamedTuple):
    overturning: list[Note]  # if true, the answer is wrong
    weighty: list[Note]
    slight: list[Note]

    @property
    def every(self) -> list[Note]:
        return [*self.overturning, *self.weighty, *self.slight]


def by_weight(notes: Iterable[Note]) -> Weighed:
    """Notes of one code are joined into one."""
    texts: dict[str, dict[str, None]] = {}
    for note in notes:
        texts.setdefault(note.code, {})[note.text] = None
    weighed = Weighed([], [], [])
    for code in sorted(texts, key=lambda code: _RANKS.get(code, _RANKS[""])):
        tier = 0 if code in _OVERTURNING.split() else 2 if code in _SLIGHT.split() else 1
        weighed[tier].append(Note(code, " ".join(texts[code])))
    return weighed
