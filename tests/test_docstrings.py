"""Every public class, method and function documents itself, with an example that runs."""

import doctest
import inspect

import pytest
from matplotlib import pyplot

import fastmaint as fm


def documented():
    """Return each public object by the name under which it is defined."""
    found = [getattr(fm, name) for name in fm.__all__]
    found += [
        fm.report.write_report,
        *(getattr(fm.report.plots, n) for n in fm.report.plots.__all__),
    ]
    classes = [item for item in found if inspect.isclass(item)]
    methods = [
        method
        for kind in classes
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_")
    ]
    functions = [item for item in found if inspect.isroutine(item)]
    return {
        f"{item.__module__}.{item.__qualname__}": item for item in classes + methods + functions
    }


DOCUMENTED = documented()


@pytest.mark.parametrize("name", sorted(DOCUMENTED))
def test_a_docstring_says_what_comes_back_and_its_example_runs(name, tmp_path, monkeypatch):
    item = DOCUMENTED[name]
    text = inspect.cleandoc(item.__doc__)
    if not inspect.isclass(item):
        assert "Returns\n-------" in text
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    pyplot.close("all")
    assert outcome.attempted > 1
    assert outcome.failed == 0
