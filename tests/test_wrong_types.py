"""An argument of the wrong kind gets one of our own errors, in every public function.

The valid calls come from the docstrings' examples. Each argument is then spoilt in turn.
"""

import contextlib
import doctest
import inspect
import io
import math
import sys
import warnings

import pandas as pd
import pytest
from matplotlib import pyplot

import fastmaint as fm
from fastmaint.report import plots
from fastmaint.results import Described

WRONG = (-1, 0, "x", [], [[1], [1, 2]], {"age": []}, math.nan, object())
OURS = (fm.InputError, fm.FitError, fm.NumericalError)


def public_functions():
    """Return each function or constructor by name, with the object that has its example."""
    found = {}
    exported = {name: getattr(fm, name) for name in fm.__all__}
    exported |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    for name, value in exported.items():
        if inspect.isfunction(value):
            found[name] = value, value
        elif inspect.isclass(value) and not issubclass(value, Exception):
            if issubclass(value, fm.Model | fm.Law | fm.CyclicIntensity | fm.Study):
                found[name] = value.__init__, value
            for member in dir(value):
                function = getattr(getattr(value, member, None), "__func__", None)
                function = function or getattr(value, member, None)
                is_public = inspect.isfunction(function) and not member.startswith("_")
                # The verbs that models inherit are tried on each in test_every_option.py.
                if is_public and "_renewal" not in inspect.unwrap(function).__module__:
                    found[function.__qualname__] = function, function
    return {name: pair for name, pair in found.items() if inspect.isfunction(pair[0])}


FUNCTIONS = public_functions()


def example_call(function, documented):
    """Return the arguments with which a docstring's example first calls the function."""
    calls = []

    def listen(frame, event, _):
        if event == "call" and frame.f_code is inspect.unwrap(function).__code__ and not calls:
            # A synonym never reaches the constructor's own code.
            calls.append({name: frame.f_locals.get(name) for name in parameters})

    parameters, scope = inspect.signature(function).parameters, {}
    sys.setprofile(listen)
    try:
        for example in doctest.DocTestParser().get_examples(documented.__doc__):
            exec(example.source, scope)
    finally:
        sys.setprofile(None)
    return calls[0] if calls else None


def foreign_error(function, arguments):
    signature = inspect.signature(function)
    bound = inspect.BoundArguments(signature, arguments)
    try:
        if function.__name__ == "__init__":
            outcome = type(bound.args[0])(*bound.args[1:], **bound.kwargs)
        else:
            outcome = function(*bound.args, **bound.kwargs)
        if isinstance(outcome, Described):
            str(outcome)
    except OURS:
        return None
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_no_foreign_error_escapes(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, documented = FUNCTIONS[name]
    escaped = []
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore", fm.AccuracyWarning)
        arguments = example_call(function, documented)
        for parameter in inspect.signature(function).parameters.values() if arguments else ():
            is_many = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            for wrong in () if is_many or parameter.name in ("self", "cls") else WRONG:
                if error := foreign_error(function, arguments | {parameter.name: wrong}):
                    escaped.append(f"{parameter.name}={wrong!r}: {error}")
                pyplot.close("all")
    assert not escaped, "\n".join(escaped)


AGES, LAWS = [4, 6, 7, 9, 10, 12], [fm.Exponential(scale=1), fm.Exponential(scale=2)]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: fm.report.write_report(0, "page.html"), "study must be"),
        (lambda: fm.Competing(LAWS, names=0), "names must be a list"),
        (lambda: fm.fit("weibull", AGES, covariates={"load": [[1], [1, 2]]}), "'load'"),
        (lambda: fm.fit("weibull", AGES, covariates={"site": [*"abab", math.nan, "a"]}), "empty"),
        (lambda: fm.fit("weibull", AGES, modes=[*"abab", math.nan, "a"]), r"modes\[4\] is empty"),
    ],
)
def test_what_no_example_reaches(call, named):
    with pytest.raises(fm.InputError, match=named):
        call()


@pytest.mark.parametrize("missing", [math.nan, None, pd.NA])
@pytest.mark.parametrize("column", [list, pd.Series])
def test_a_survivor_has_no_mode(missing, column):
    fitted = fm.fit("exponential", AGES, [1] * 5 + [0], modes=column([*"ababa", missing]))
    assert dict(fitted.parameters) == pytest.approx({"a_scale": 48 / 3, "b_scale": 48 / 2})
