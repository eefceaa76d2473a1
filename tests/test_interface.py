"""Pins the public names, signatures, result fields and flags, so that a break cannot go unnoticed.

A line of interface.txt may be added, or grow by an optional argument. After such a change, run
`python tests/test_interface.py > tests/interface.txt`.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import sys
from pathlib import Path

import fastmaint as fm
from fastmaint import report
from fastmaint.cli import arguments
from fastmaint.io.records import Records
from fastmaint.results import Described


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def public(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return sorted(
        name for name in {*dir(kind), *(field.name for field in fields)} if name[0] != "_"
    )


def subclasses(kind):
    ours = [own for own in kind.__subclasses__() if own.__module__.startswith("fastmaint")]
    return {kind}.union(*map(subclasses, ours))


def interface():
    for module in pkgutil.walk_packages(fm.__path__, "fastmaint."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    for name in sorted(fm.__all__):
        value = getattr(fm, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"{name}({', '.join(base.__name__ for base in value.__bases__)})"
        elif inspect.isclass(value) and not issubclass(value, Described):
            yield f"{name}{signature(value)}"
            for member in public(value):
                if inspect.isfunction(getattr(value, member, None)):
                    yield f"{name}.{member}{signature(getattr(value, member))}"
        elif not inspect.isclass(value):
            yield name if name in ("simd_level", "LawLike") else f"{name}{signature(value)}"
    for kind in sorted(
        {Records, *subclasses(Described)} - {Described}, key=lambda kind: kind.__name__
    ):
        yield f"{kind.__name__}: {' '.join(public(kind))}"
    yield f"report.write_report{signature(report.write_report)}"
    for name in report.plots.__all__:
        yield f"report.plots.{name}{signature(getattr(report.plots, name))}"
    for command, (_, file, flags) in arguments.commands().items():
        yield (
            f"fastmaint {command} {file} "
            f"{' '.join('--' + flag.replace('_', '-') for flag in flags)}"
        )
    declarations = (Path(fm.__file__).parent / "capi.pxd").read_text().splitlines()
    code = " ".join(word for line in declarations for word in line.partition("#")[0].split())
    yield from (f"cdef {part.strip()}" for part in code.split("cdef ")[1:])


def test_the_interface_is_as_pinned():
    assert list(interface()) == Path(__file__).with_name("interface.txt").read_text().splitlines()


if __name__ == "__main__":
    sys.stdout.write("\n".join([*interface(), ""]))
