"""The common word for a thing works in every model, beside the one that it was released with."""

import csv
import dataclasses
import inspect
import pickle

import pytest
from cases import EXAMPLES, YANG, close, weibull

import fastmaint as fm
from fastmaint.cli.main import main

LIFE = weibull(10, 2)
MINIMAL = {"preventive_cost": 7, "failure_cost": 2}
PAIRS = [
    (fm.PeriodicReplacement(LIFE, 7, 2), (LIFE,), MINIMAL),
    (fm.FailureCountReplacement(LIFE, 7, 2), (LIFE,), MINIMAL),
    (fm.ImperfectMaintenance(LIFE, 1.1, 0.3, 1, 7, 2), (LIFE, 1.1, 0.3, 1), MINIMAL),
    (fm.FailureFinding(LIFE, 1, 7, 9), (LIFE, 1), {"preventive_cost": 7, "downtime_cost": 9}),
    (fm.ParallelSystem(LIFE, 1, 7), (LIFE, 1), {"failure_cost": 7}),
    (fm.BlockInspection(LIFE, 1, 0.1, 1, 5, parts=4), (LIFE, 1, 0.1, 1, 5), {"units": 4}),
]


@pytest.mark.parametrize(("model", "first", "words"), PAIRS, ids=lambda own: type(own).__name__)
def test_either_word_gives_the_same_model(model, first, words):
    assert type(model)(*first, **words) == model == pickle.loads(pickle.dumps(model))
    for word, value in words.items():
        assert getattr(model, word) == value
        assert getattr(dataclasses.replace(model, **{word: 3}), word) == 3
        assert word in inspect.signature(type(model)).parameters


def test_a_miss_is_one_less_a_detection():
    assert dataclasses.replace(YANG, false_negative=0.25).detection_probability == 0.75
    assert dataclasses.replace(YANG, detection_probability=0.75).false_negative == 0.25
    with pytest.raises(fm.InputError, match="false_negative must be a probability"):
        dataclasses.replace(YANG, false_negative=2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fm.PeriodicReplacement(LIFE, 7, 2, preventive_cost=8),
        lambda: fm.BlockInspection(LIFE, 1, 0.1, 1, 5, parts=4, units=2),
    ],
)
def test_both_words_at_once_are_refused(call):
    with pytest.raises(fm.InputError, match="say the same here"):
        call()


def test_studies_and_lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, text = tmp_path / "study.toml", (EXAMPLES / "three_stage.toml").read_text()
    study.write_text(text.replace("detection_probability = 0.6", "false_negative = 0.4"))
    model = fm.read_study(study).model
    assert "detection_probability" not in study.read_text()
    assert model.detection_probability == close(0.6)
    (tmp_path / "assets.csv").write_text("tag,false_negative,min_periods\na,0.1,3\n")
    assert main(["fleet", "assets.csv", "--study", "study.toml", "-o", "plan.csv"]) == 0
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    best = dataclasses.replace(model, detection_probability=0.9).optimize(3)
    assert float(row["availability"]) == close(best.availability)
    study.write_text("false_negative = 0.4\n" + text)
    with pytest.raises(fm.InputError, match="say the same here"):
        fm.read_study(study)
