"""What studies and the report need to know of a programme."""

from fastmaint import programme
from fastmaint._core.description import Description

DESCRIPTION = Description(
    name="programme",
    model=lambda: programme.Programme,
    variables={},
    subject="site",
    assumptions=(
        "Failure modes are independent, and a replacement makes a part as good as new.",
        "Tasks keep to their dates. A failure does not restart a route or a period.",
        "A set-up is paid once on each date on which any planned job needs it. Unplanned work "
        "shares nothing.",
        "A defect or a hidden failure that is found is put right at once, at the planned cost with "
        "the set-ups of a replacement.",
        "Crew hours are those of the planned tasks. They leave out repairs.",
        "The figures are long-run means, without discounting. They take no account of the ages of "
        "the parts that are in service today.",
    ),
    unused=lambda model: model.unused(),
)
