"""Why a file cannot be read, as data from which the message is made."""

from collections.abc import Iterable, Sequence
from typing import Any

from relfit.errors import InputError
from relfit.support.words import suggestion


class ReadingError(InputError):
    """`option` is the reading option that would settle it, and `candidates` are likely values for that.

    The message is the `cause` and then the `remedy`, in which {option} stands for the option, {name} for its
    bare name, {choices} for the option with each candidate, and {suggestion} for the candidate nearest to
    what was `given` and then all of them. The remedy is a template, so users' text belongs in the cause.
    """

    def __init__(
        self,
        code: str,
        cause: str,
        remedy: str = "",
        option: str = "",
        candidates: Iterable[str] = (),
        given: str = "",
    ) -> None:
        self.code, self.option, self.candidates = code, option, tuple(candidates)
        self.cause, self.remedy, self.given = cause, remedy, given
        choices = " or ".join(f"⟦{option} {candidate}⟧" for candidate in self.candidates)
        way_out = remedy.format(
            option=f"⟦{option}⟧", name=option, choices=choices, suggestion=suggestion(given, self.candidates)
        )
        super().__init__(f"{cause} {way_out}".rstrip())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.cause, self.remedy, self.option, self.candidates, self.given)


class OpenQuestions(ReadingError):
    """Several at once. Its own code, option and candidates are those of the first."""

    def __init__(self, questions: Sequence[ReadingError]) -> None:
        self.questions, first = tuple(questions), questions[0]
        each = "".join(f"\n{number}. {question}" for number, question in enumerate(questions, 1))
        super().__init__(
            first.code, f"{len(questions)} questions are open.{each}", "", first.option, first.candidates
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.questions,)
