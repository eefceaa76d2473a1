"""The events of a cycle, as a policy declares them."""

from typing import NamedTuple


class Event(NamedTuple):
    """Something that a cycle counts, with the model's keywords for its cost and its downtime.

    A state, such as running with a defect, counts the time spent in it.
    """

    cost: str | None = None
    downtime: str | None = None
    is_failure: bool = False
    is_planned: bool = False
    """Whether it is a replacement that the policy makes."""
    is_inspection: bool = False
    takes_spare: bool = False
    renews: bool = False
    """Whether the asset's age starts again after it."""
    is_state: bool = False
    is_outage: bool = False
    """Whether it is a state in which the asset ages, but would not work."""
    action: str | None = None
    """What a next step calls it, if it is due at a set age."""


PREVENTIVE = Event(
    "preventive_cost",
    "preventive_downtime",
    is_planned=True,
    takes_spare=True,
    renews=True,
    action="replace",
)
FAILURE = Event("failure_cost", "failure_downtime", is_failure=True, takes_spare=True, renews=True)
INSPECTION = Event("inspection_cost", "inspection_downtime", is_inspection=True, action="inspect")

REPLACEMENT = PREVENTIVE._replace(cost="replacement_cost")
MINIMAL_REPAIR = Event("repair_cost", "failure_downtime", is_failure=True)
