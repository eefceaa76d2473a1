"""The shape of the package: no circles, layers that Cython keeps too, and policies by folder."""

import ast
import csv
import dataclasses
import graphlib
import importlib
import inspect
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from cases import ROOT, close

import fastmaint as fm
from fastmaint import models
from fastmaint._core.description import Bound, description_of
from fastmaint._kernel.laws import Kind

PACKAGE = Path(fm.__file__).parent
SOURCES = [path for kind in ("py", "pyx", "pxd") for path in PACKAGE.rglob(f"*.{kind}")]
STATUS_CODES = PACKAGE / "_kernel" / "status.pxd"
CYTHON_IMPORT = re.compile(r"^ *from +(\.*)([\w.]*) +c?import +(\([^)]*|.*)", re.M)


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = set(map(module_of, [*SOURCES, *PACKAGE.rglob("*.pyi")]))  # a wheel has no .pyx


def imports_of(path):
    """Yield the module and the names of every import, wherever it stands."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                yield node.module, [alias.name for alias in node.names]
            elif isinstance(node, ast.Import):
                yield from ((alias.name, [""]) for alias in node.names)
        return
    for dots, module, names in CYTHON_IMPORT.findall(text):
        above = module_of(path).split(".")[: -len(dots)] if dots else []
        yield ".".join(filter(None, [*above, module])), re.findall(r"\w+", names)


def import_graph():
    graph = {module: set() for module in MODULES}
    for path in SOURCES:
        for module, names in imports_of(path):
            for name in names:
                graph[module_of(path)].add(
                    f"{module}.{name}" if f"{module}.{name}" in MODULES else module
                )
    return {module: (used & MODULES) - {module} for module, used in graph.items()}


def test_no_import_goes_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(import_graph()).static_order())) == len(MODULES)


def test_cython_keeps_the_layers_that_import_linter_holds_python_to():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {name: i for i, layer in enumerate(layers) for name in layer.split(" | ")}
    depth.update(capi=-1, numba=-2)
    crossings = {
        (module.split(".")[1], other.split(".")[1])
        for module, used in import_graph().items()
        for other in used
        if "." in module and "." in other
    }
    assert ("_search", "_kernel") in crossings
    assert [(a, b) for a, b in crossings if a != b and depth[a] >= depth[b]] == []


def python_nodes(kind):
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_no_object_reads_the_private_members_of_another():
    """Ruff lets it pass within one class. Only `==` needs that."""
    of_named_tuples = {"_replace", "_asdict", "_fields", "_make"}
    reads = [
        f"{path.name}: {ast.unparse(node)}"
        for path, node in python_nodes(ast.Attribute)
        if re.fullmatch(r"_[a-z]\w*|__dict__", node.attr)
        and node.attr not in of_named_tuples
        and ast.unparse(node.value) not in {"self", "cls", "super()"}
    ]
    assert reads == ["values.py: other._identity"]


def test_nothing_asks_a_model_what_it_has():
    questions = [
        f"{path.name}: {ast.unparse(node)}"
        for path, node in python_nodes(ast.Call)
        if re.match(r"hasattr\((\w+\.)?model\b", ast.unparse(node))
    ]
    assert questions == []


def enum_values(path):
    found = re.findall(r"^    ([A-Z_]+) = (\d+)\b", path.read_text(encoding="utf-8"), re.M)
    return {name: int(value) for name, value in found}


@pytest.mark.skipif(not STATUS_CODES.exists(), reason="a wheel has only capi.pxd")
def test_the_codes_of_the_c_interface_are_the_kernels():
    """capi.pxd spells them out, as a user compiles it without the kernel's headers."""
    own = enum_values(STATUS_CODES) | {kind.name: kind for kind in Kind}
    public = enum_values(PACKAGE / "capi.pxd")
    assert {"OK", "NOT_FINITE", "WEIBULL", "FIXED"} <= public.keys()
    assert public == {name: own[name] for name in public}


def test_the_stub_lists_every_name():
    tool = runpy.run_path(str(ROOT / "tools" / "make_stub.py"))
    assert (PACKAGE / "__init__.pyi").read_text(encoding="utf-8") == tool["stub"]()


@pytest.mark.parametrize("description", models.descriptions().values(), ids=lambda each: each.name)
def test_a_description_is_true_of_its_model(description):
    kind = description.model()
    assert description_of(object.__new__(kind)) is description
    for method in kind.evaluate, kind.simulate:
        assert set(description.variables) <= set(inspect.signature(method).parameters)
    assert description.assumptions
    assert description.forecasts == hasattr(kind, "forecast")
    assert description.plans_by_age == hasattr(kind, "next_step")
    assert description.schedules == hasattr(kind, "optimize_schedule")
    assert description.pictures is None or callable(description.pictures())


@pytest.mark.parametrize("description", models.descriptions().values(), ids=lambda each: each.name)
def test_a_description_leaves_out_no_cost_time_or_bound(description):
    kind = description.model()
    keywords = {each.name for each in dataclasses.fields(kind)}
    assert set(description.costs) == {
        name for name in keywords if name.endswith(("_cost", "_value"))
    }
    assert set(description.times) == {n for n in keywords if n.endswith(("_downtime", "_interval"))}
    assert set(description.chances) <= keywords
    for name in inspect.signature(kind.optimize).parameters:
        prefix, _, on = name.partition("_")
        if side := {"min": "at least", "max": "at most"}.get(prefix):
            assert description.keyword_for(Bound(on, side)) == name


@pytest.mark.parametrize("name", models.policies())
def test_a_folder_exports_what_it_lists_and_no_more(name):
    policy = importlib.import_module(f"fastmaint.models.{name}")
    assert [getattr(policy, own).__name__.rpartition(".")[2] for own in policy.__all__] == dir(
        policy
    )
    assert not hasattr(policy, "dataclass")  # its modules have that name


def test_modules_are_attributes_but_are_not_among_all():
    assert (fm.laws.Weibull, fm.io.__name__) == (fm.Weibull, "fastmaint.io")
    assert not {"report", "limits", "laws"} & set(fm.__all__)


@pytest.mark.slow
def test_a_new_policy_needs_no_other_file(tmp_path):
    """The worked example joins a copy of the package, and all tools find it."""
    copy = shutil.copytree(PACKAGE, tmp_path / "fastmaint", ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "tests" / "postponed_policy.py", copy / "models" / "postponed.py")
    (tmp_path / "study.toml").write_text(
        'model = "postponed-replacement"\ndefect = { law = "weibull", scale = 10, shape = 2.5 }\n'
        'delay = { law = "weibull", scale = 5, shape = 4 }\n'
        "inspection_cost = 0.05\npreventive_cost = 1\nfailure_cost = 8\n"
        "[optimize]\nperiods = 6\ninterval = 1.5\n"
    )
    (tmp_path / "assets.csv").write_text("asset,failure_cost,current_age\nA,5,4\n")

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, *words]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    def answer(*words):
        return json.loads(run("-m", "fastmaint", *words, "study.toml", "--json"))

    best = answer("optimize", "--brief")
    assert 0 < best["postponement"] < 3
    policy = "--interval", "1.5", "--periods", "6", "--postponement", str(best["postponement"])
    assert answer("evaluate", *policy)["cost_rate"] == close(best["cost_rate"])
    run("-m", "fastmaint", "fleet", "assets.csv", "--study", "study.toml", "-o", "plan.csv")
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["postponement"]) > best["postponement"]  # as its failures cost less
    assert (row["next_action"], float(row["due_in"])) == ("inspect", 0.5)
    run("-m", "fastmaint", "report", "study.toml", "-o", "page.html")
    assert "is not inspected." in (tmp_path / "page.html").read_text(encoding="utf-8")
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    run("tools/make_stub.py")
    assert "PostponedReplacement" in run(
        "-c", "import fastmaint as fm; print(fm.PostponedReplacement)"
    )
