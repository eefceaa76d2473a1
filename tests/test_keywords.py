"""Calls with keywords from a file: the user's slips are named, and other faults are not hidden."""

import pytest

import fastmaint as fm
from fastmaint.io.keywords import called


def area(width, height=1):
    return width * height


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"width": 2, "hieght": 3}, "a plot has no 'hieght'"), ({"height": 3}, "a plot needs width")],
)
def test_a_wrong_or_missing_keyword_is_named(keywords, message):
    with pytest.raises(fm.InputError, match=message) as caught:
        called(area, keywords, "a plot")
    assert caught.value.__context__ is None


def test_a_type_error_inside_the_function_comes_through():
    with pytest.raises(TypeError, match="unsupported operand"):
        called(area, {"width": None}, "a plot")
