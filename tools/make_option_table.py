"""Write the table of docs/reference/options.md from what the models declare."""

import inspect
import re
from pathlib import Path

from fastmaint import models
from fastmaint._core.description import FLOORS, INSPECTION_ERRORS, Description

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "options.md"
TABLE = re.compile(r"(?<=<!-- table -->\n).*(?=<!-- end -->)", re.S)

WORDS = {"downtimes": "Downtimes", "errors": "Inspection errors", "goals": "Goals", "held": "Held"}
NO_INSPECTIONS = "it does not inspect"


def _cells(description: Description) -> dict[str, str]:
    """Return what a model has under each heading; nothing where it lacks that."""
    model = description.model()
    keywords, search = (inspect.signature(own).parameters for own in (model, model.optimize))
    downtimes = [name.removesuffix("_downtime") for name in keywords if name.endswith("_downtime")]
    holds = [name for name, own in description.variables.items() if not own.lists_ages]
    has = {
        "discount_rate": "discount_rate" in keywords,
        "errors": all(name in keywords for name in INSPECTION_ERRORS),
        "goals": all(name in search for name in FLOORS),
        "held": bool(holds) and all(name in search for name in holds),
        "step": "step" in search,
        **{verb: hasattr(model, verb) for verb in ("tradeoff", "next_step", "forecast", "plan")},
    }
    cells = {name: "yes" * (own and name not in description.lacks) for name, own in has.items()}
    return {"downtimes": ", ".join(downtimes), **cells}


def _reason(description: Description, heading: str) -> str:
    """Return why a model lacks something. A `KeyError` means that it has no excuse."""
    inspects = any(event.is_inspection for event in description.events.values())
    if heading == "errors" and description.events and not inspects:
        return NO_INSPECTIONS
    return description.lacks[heading]


def table() -> str:
    """Return the table, and the reason for each empty cell."""
    rows, reasons = [], list[str]()
    for description in models.descriptions().values():
        cells = _cells(description)
        for heading in [name for name, cell in cells.items() if not cell]:
            if (reason := _reason(description, heading)) not in reasons:
                reasons.append(reason)
            cells[heading] = f"({reasons.index(reason) + 1})"
        rows.append([f"`{description.model().__name__}`", *cells.values()])
    headings = ["Model", *(WORDS.get(name, f"`{name}`") for name in cells)]
    lines = [f"| {' | '.join(row)} |" for row in [headings, *rows]]
    lines.insert(1, "|---" * len(headings) + "|")
    notes = (f"{i}. {reason[0].upper()}{reason[1:]}." for i, reason in enumerate(reasons, 1))
    return "\n".join([*lines, "", *notes, ""])


if __name__ == "__main__":
    page = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(TABLE.sub(lambda _: table(), page), encoding="utf-8")
