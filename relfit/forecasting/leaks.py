"""Covariates that may only echo the failures, since an inventory describes the assets as they are today."""

import math
import re
from collections.abc import Iterator, Mapping

from relfit.estimates import Estimate, Note
from relfit.forecasting.terms import Terms
from relfit.regression.design import Number
from relfit.support.words import quoted

# Words in the header of a column that is often filled in or changed after a failure.
_AFTERWARDS = re.compile(
    r"condition\w*|(score|grade|rating|risk|state)s?|health|status|(re|un)?lin(ed|ing)|priority|anodes?|cathodic|"
    r"(rehab|repair|renew|replac|fail|leak|inspect|burst|zustand)\w*|break(s|ages?|downs?)?|remaining|stan"
)
# Few causes multiply a rate by more, and beyond doubt: by two standard errors.
_STRONG, _ERRORS = 3.0, 2.0


def _words(header: str) -> list[str]:
    """Also those of camelCase."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())


def leak_notes(terms: Terms, log_ratios: Mapping[str, Estimate]) -> Iterator[Note]:
    for term in (term for term in terms.design.terms if term.name in terms.named):
        logs = [log_ratios[column] for column in term.columns if column and column in log_ratios]
        least = max((abs(log.value) - _ERRORS * log.stderr for log in logs), default=0)
        if any(map(_AFTERWARDS.fullmatch, _words(term.name))):
            why = "Its name suggests"
        elif least * (term.usual_range if isinstance(term, Number) else 1) > math.log(_STRONG):
            why = "Its effect is so strong that it suggests"
        else:
            continue
        text = (
            f"{quoted(term.name)} describes the assets today. {why} that it may have been recorded or "
            "changed after their failures. If so it only echoes them, and the back-test flatters the "
            "forecast. Keep it only if its values are older than the failures."
        )
        yield Note("covariate-may-leak", text)
