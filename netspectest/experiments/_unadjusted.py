"""Which of an experiment's tests ignore its design, so that no table or figure hides that."""

from collections.abc import Mapping
from typing import Any

from netspectest._core.errors import listing
from netspectest._core.remedies import Option
from netspectest._hypothesis_tests import PAPER_TESTS


def unadjusted_tests(options: Mapping[str, Any]) -> list[str]:
    """Return the tests that leave out a column of the design in a result's `options`."""
    return [test for test in options["tests"] if test in PAPER_TESTS] if _columns(options) else []


def unadjusted_fact(options: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the row that says so under a verdict, if there are such tests."""
    if not (tests := unadjusted_tests(options)):
        return []
    names, columns = (listing(part, quoted=False) for part in (tests, _columns(options)))
    return [("not adjusted", f"{names} cannot take {columns} into account")]


def families_warning(options: Mapping[str, Any]) -> str | None:
    """Warn if families were declared, and some of the tests take their members as independent."""
    related = options["family"] is not None or options.get("exchangeability") is not None
    if not related or not (tests := unadjusted_tests(options)):
        return None
    return (
        f"Only compare allows for families. For {listing(tests, quoted=False)}, relatives count as "
        "independent networks, which can make a test reject when nothing differs. Leave such "
        "tests out with " + Option("tests", "compare") + "."
    )


def _columns(options: Mapping[str, Any]) -> list[Any]:
    named = [*options["covariates"], *map(options.get, ("subject", "family", "strata"))]
    if options.get("exchangeability") is not None:
        named.append("the exchangeability blocks")
    return [name for name in dict.fromkeys(named) if name is not None]
