"""The price of time: what today's plan pays for the hours that tomorrow's orders will need."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from sdastar.schema.base import BRANCH, Amount, Part


class TimeCostTerms(Part):
    """What one unit of time costs, in the unit of the penalties."""

    setup: Amount = 0
    """For each unit of working time that a machine spends in a setup."""
    flow: Amount = 0
    """For each order, and each unit of clock time from time 0 until it is complete."""


def _form(value: Any) -> str | None:
    if isinstance(value, dict | TimeCostTerms):
        return BRANCH + "terms"
    return BRANCH + "auto" if value == "auto" else None


TimeCost = Annotated[
    Annotated[Literal["auto"], Tag(BRANCH + "auto")]
    | Annotated[TimeCostTerms, Tag(BRANCH + "terms")],
    Discriminator(
        _form,
        custom_error_type="invalid_value",
        custom_error_message="Must be 'auto', or an object with the prices setup and flow.",
    ),
]
