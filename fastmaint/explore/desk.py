"""The files and the studies that the page has open, and what it may ask about them.

A request names a file only among those in memory: it never reaches the disk.
"""

import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from fastmaint import limits
from fastmaint._core import batches, checks
from fastmaint._core.described import exported
from fastmaint._core.description import method_of, unused_input
from fastmaint._core.model import one_asset
from fastmaint._core.values import fields_of
from fastmaint._core.wording import WARNING
from fastmaint.errors import InputError, LimitError
from fastmaint.explore import answers, dropped, fields, study_text
from fastmaint.explore.answers import Message
from fastmaint.explore.questions import QUESTIONS
from fastmaint.io import examples, files
from fastmaint.io.layouts.worksheets import write_task_list
from fastmaint.io.studies.running import Study, title_of
from fastmaint.io.study import study_from, study_with_text
from fastmaint.programme import Programme

Request = Mapping[str, Any]

PLACEHOLDER_WARNING = "Warning: a study that starts from a file has placeholders for its costs."


class Opened(NamedTuple):
    """A study as it was read: its name, its text, its inputs and its data files by name."""

    name: str
    text: str
    study: Study
    fields: Mapping[str, fields.Field]
    files: Mapping[str, bytes]
    notes: tuple[str, ...] = ()


def _opened(name: str, text: str, study: Study, *notes: str) -> Opened:
    data = {path.name: files.read_bytes(path) for path in study.files[1:]}
    return Opened(name, text, study, fields.fields_for(study), data, notes)


def _from_file(path: Path) -> Opened:
    study, text = study_with_text(path)
    return _opened(path.name, text, study)


class Desk:
    """Answers the page. A study that it is started with is the only one that comes from a path."""

    def __init__(self, path: Path | None) -> None:
        self._first = None if path is None else _from_file(path)
        self._dropped: dict[str, bytes] = {}
        self._studies: dict[int, Opened] = {}
        self._latest: tuple[Study | None, Any] = None, None
        """The last study that was answered, with its optimum, from which a policy is dragged."""
        self._lock = threading.Lock()

    def _shown(self, opened: Opened) -> Message:
        with self._lock:
            number = max(self._studies, default=0) + 1
            self._studies[number] = opened
            self._studies.pop(number - limits.PAGE_STUDIES, None)
        study, model = opened.study, opened.study.model
        inputs = [
            own._asdict() | {"slider": own.slider and own.slider._asdict()}
            for own in opened.fields.values()
        ]
        # Each answer gives these anew, as they follow the fields.
        unused = [WARNING + own for own in unused_input(model, study.policy)]
        shown: Message = exported(
            {
                "study": number,
                "title": title_of(study),
                "fields": inputs,
                "notes": [*opened.notes, *(own for own in study.notes if own not in unused)],
                "files": list(opened.files),
                "locked": model.locked or {} if isinstance(model, Programme) else None,
            }
        )
        return shown

    def _asked_about(self, request: Request) -> Opened:
        number = request.get("study")
        if not isinstance(number, int) or (opened := self._studies.get(number)) is None:
            raise InputError("this study is no longer open: load the page again")
        return opened

    def _changed(self, request: Request) -> Study:
        own = self._asked_about(request)
        return fields.changed(
            own.study, own.fields, request.get("values", {}), request.get("locked")
        )

    def start(self, request: Request) -> Iterator[Message]:
        """Yield the questions, and the study of the command line if there is one."""
        first = self._first and self._shown(self._first)
        yield {
            "questions": QUESTIONS,
            "layouts": dropped.LAYOUTS,
            "opened": first,
            "largest_file": limits.PAGE_FILE_BYTES,
        }

    def example(self, request: Request) -> Iterator[Message]:
        """Yield one of the examples."""
        yield {"opened": self._shown(_from_file(examples.path_of(request.get("name"))))}

    def keep(self, name: str, data: bytes) -> None:
        """Hold a dropped file in memory."""
        if not name or name != PureWindowsPath(name).name or not name.isprintable():
            raise InputError(f"{checks.shown(name)} is not the plain name of a file")
        with self._lock:
            others = sum(len(own) for other, own in self._dropped.items() if other != name)
            if others + len(data) > limits.PAGE_BYTES or len(self._dropped) >= limits.PAGE_FILES:
                raise LimitError("the page holds no more files: start fastmaint explore again")
            self._dropped[name] = data

    def read(self, request: Request) -> Iterator[Message]:
        """Yield what a dropped file holds. With `use`, or for a study, yield it opened."""
        name = checks.choice("name", request.get("name"), self._dropped)
        # A study may go on using the data files of the one that is open.
        known = self._asked_about(request).files if request.get("study") else {}
        with files.only({**known, **self._dropped}):
            if name.lower().endswith(".toml"):
                found = {"opened": self._shown(_from_file(Path(name)))}
            else:
                layout, summary, text = dropped.reading_of(
                    name, request.get("layout"), request.get("as_of")
                )
                found = {"layout": layout, "summary": fields_of(summary)}  # type: ignore[dict-item]
                if request.get("use"):
                    path = Path(name).with_suffix(".toml")
                    notes = [PLACEHOLDER_WARNING] * ("placeholders" in text)
                    opened = _opened(path.name, text, study_from(text, path, []), *notes)
                    found["opened"] = self._shown(opened)
        yield found

    def answer(self, request: Request) -> Iterator[Message]:
        """Yield the answer for the fields as they stand."""
        study = self._changed(request)
        best, warnings = answers.solved(study)
        self._latest = study, best
        yield from answers.answer(study, best, warnings, request.get("pinned"))

    def drag(self, request: Request) -> Iterator[Message]:
        """Yield what the policy at the pointer loses against the answer that is on the page."""
        study = self._changed(request)
        one_asset(study.model)
        shown, best = self._latest
        if shown != study:
            best, _ = answers.solved(study)
        yield answers.dragged(study, best, request.get("places"))

    def download(self, request: Request) -> tuple[str, bytes]:
        """Return the name and the contents of the study, a data file, the tasks or the report."""
        opened, study = self._asked_about(request), self._changed(request)
        what = checks.choice(
            "what", request.get("what"), ["study", "tasks", "report", *opened.files]
        )
        if what in opened.files:
            return what, opened.files[what]
        if what == "study":
            return opened.name, study_text.with_changes(opened.text, opened.study, study).encode()
        name = f"{Path(opened.name).stem}{'_tasks.csv' if what == 'tasks' else '.html'}"
        with tempfile.TemporaryDirectory() as folder, batches.hushed():
            target = Path(folder, f"download{Path(name).suffix}")
            if what == "tasks":
                task_list = method_of(study.model, "task_list")
                write_task_list(task_list(answers.solved(study)[0]), target)
            else:
                from fastmaint.report import write_report

                with _DRAWING:
                    write_report(answers.bounded(study), target)
            return name, target.read_bytes()


_DRAWING = threading.Lock()
"""Matplotlib's style is one for all threads."""
