"""What the tests of records files share."""

import json
import math

import numpy as np
from cases import DATA

from fastmaint.cli.main import main

FILES = DATA / "files"
INF = math.inf


def warnings_of(records):
    return " ".join(note for note in records.notes if note.startswith("Warning"))


def spans(records):
    """Return each life as the ages between which it ended."""
    lower = records.ages if records.lower is None else records.lower
    return list(
        zip(lower.tolist(), np.where(records.failed, records.ages, INF).tolist(), strict=True)
    )


def answer(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err
