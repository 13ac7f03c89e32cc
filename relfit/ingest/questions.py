"""Every open question at once: each is given a likely answer for the moment, so that the next can show."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from relfit.errors import InputError
from relfit.ingest.errors import OpenQuestions, ReadingError
from relfit.ingest.options import ROLE_OPTIONS

Read = TypeVar("Read")
_MOST = 8


def answered(given: Mapping[str, Any], question: ReadingError) -> dict[str, Any] | None:
    """The options with the question's first likely answer, if it has one that they do not hold already."""
    option, candidates = question.option, question.candidates
    if not (option and candidates) or option == "where":
        return None
    if option in ROLE_OPTIONS:
        pairs = candidates if question.code == "kind-unclear" else candidates[:1]
        answer: Any = {**given.get(option, {}), **dict(pair.split("=", 1) for pair in pairs if "=" in pair)}
    else:
        answer = candidates[:1] if option == "failed" else candidates[0]
    return None if answer == given.get(option) else {**given, option: answer}


def tried(
    read: Callable[[Mapping[str, Any]], Read], given: Mapping[str, Any]
) -> tuple[Read | None, list[ReadingError], Mapping[str, Any]]:
    """What is read under the likely answers, the questions on the way, and the options that held them."""
    questions: list[ReadingError] = []
    while len(questions) < _MOST:
        try:
            return read(given), questions, given
        except InputError as error:
            if not isinstance(error, ReadingError) and not questions:
                raise
            following = answered(given, error) if isinstance(error, ReadingError) else None
            # After a guess, an error that asks for nothing may be the guess's own doing.
            if isinstance(error, ReadingError) and (
                not questions or following or error.code.endswith("-needed")
            ):
                questions.append(error)
            if following is None:
                break
            given = following
    return None, questions, given


def asking(read: Callable[[Mapping[str, Any]], Read], given: Mapping[str, Any]) -> Read:
    """What is read with the options as given; or all the questions that they leave open."""
    found, questions, _ = tried(read, given)
    if questions:
        raise questions[0] if len(questions) == 1 else OpenQuestions(questions)
    assert found is not None
    return found
