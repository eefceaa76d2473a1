"""Runs the examples of the README and docs/, in a folder that holds a copy of examples/."""

import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cases import EXAMPLES, ROOT

import fastmaint
from fastmaint.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pages_with("pycon")
def test_python_examples(page):
    # Blank lines within an output are left plain, for the reader's sake.
    text = re.sub(r"\n\n+", "\n", "".join(blocks(page, "pycon")))
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pages_with("console")
def test_commands_print_what_is_shown(page, capsys):
    for example in re.split(r"^\$ fastmaint ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        assert main(shlex.split(command)) == 0
        pattern = ".*".join(re.escape(own.strip()) for own in re.split(r"(?m)^\.\.\.$", shown))
        printed = capsys.readouterr().out.strip()
        assert re.fullmatch(pattern, printed, re.S), printed


@pages_with("toml")
def test_studies_open(page):
    for text in blocks(page, "toml"):
        Path("examples/shown.toml").write_text(text)
        assert fastmaint.read_study("examples/shown.toml").solve().converged


@pages_with("cython")
def test_cython_examples(page):
    Path("shown.pyx").write_text("".join(blocks(page, "cython")))
    environment = os.environ | {"PYTHONPATH": str(Path(fastmaint.__file__).parents[1])}
    subprocess.run(
        [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "shown.pyx"],
        check=True,
        env=environment,
    )
    model = f"fm.read_study({str(ROOT / 'examples' / 'bearing.toml')!r}).model"
    call = f"import fastmaint as fm, shown; print(shown.cost({model}, 10.25))"
    printed = subprocess.check_output([sys.executable, "-c", call], env=environment)
    assert float(printed) == pytest.approx(0.223806716087448)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings}


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for name, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)
    listed = PAGES[0].read_text(encoding="utf-8")
    assert all(f"({page.relative_to(ROOT).as_posix()})" in listed for page in PAGES[1:])


def test_the_table_of_options_is_what_the_models_declare():
    tool = runpy.run_path(str(ROOT / "tools" / "make_option_table.py"))
    assert tool["TABLE"].search(tool["PAGE"].read_text(encoding="utf-8"))[0] == tool["table"]()


def test_the_papers_tables_print():
    printed = subprocess.check_output(
        [sys.executable, ROOT / "tools" / "papers.py"],
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"},
    )
    assert all(
        figure in printed
        for figure in ("0.224 / 0.2238", "9.283 / 10.252", "0.9274 / 0.92732", "0.903 / 0.9027")
    )
