"""Which of an experiment's tests ignore its design, so that no table or figure hides that."""

from collections.abc import Mapping
from typing import Any

from netspectest._core.errors import listing
from netspectest._hypothesis_tests import PAPER_TESTS


def unadjusted_tests(options: Mapping[str, Any]) -> list[str]:
    """Return the tests that leave out a covariate, subject or stratum of a result's `options`."""
    return [test for test in options["tests"] if test in PAPER_TESTS] if _columns(options) else []


def unadjusted_fact(options: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the row that says so under a verdict, if there are such tests."""
    if not (tests := unadjusted_tests(options)):
        return []
    names, columns = (listing(part, quoted=False) for part in (tests, _columns(options)))
    return [("not adjusted", f"{names} cannot take {columns} into account")]


def _columns(options: Mapping[str, Any]) -> list[Any]:
    named = [*options["covariates"], options["subject"], options["strata"]]
    return [name for name in dict.fromkeys(named) if name is not None]
