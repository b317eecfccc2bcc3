"""The manual's examples, run as a reader would: top to bottom, in an empty folder."""

import re
import shlex
from pathlib import Path

import gymnasium
import pytest
from gymnasium.envs.registration import load_env_creator

import tpa_env
from scripts.manual import env_pages
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# `make test-libraries` runs libraries.md.
EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text()) and page.name != "libraries.md"]


@pytest.fixture
def strict_benchmarks(monkeypatch):
    """A benchmark records a policy's crash and goes on. In the manual, that must fail the test."""
    benchmark = tpa_env.benchmark

    def strict(*arguments, **options):
        results = benchmark(*arguments, **options)
        assert not {"failed", "illegal"} & set(results.solves["outcome"]), results.solves.to_string()
        return results

    monkeypatch.setattr(tpa_env, "benchmark", strict)


def test_an_example_whose_policy_crashes_fails(strict_benchmarks):
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        tpa_env.benchmark([lambda net, rules: 1 / 0, "scalable"], "small", networks=1)


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tpa, strict_benchmarks):
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if file := re.match(r"# (\w+\.\w+)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in (line for line in code.splitlines() if line.startswith("tpa ")):
                outcome = tpa("", *shlex.split(line, comments=True)[1:])
                assert outcome.code == 0, outcome.err
                assert not re.search("failed|illegal", outcome.out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, _, anchor in (link.partition("#") for link in re.findall(r"\]\((\S+?)\)", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("env_id", env_pages.CURRENT)
def test_an_environments_page_is_its_docstring(env_id):
    page = (env_pages.FOLDER / f"{env_id}.md").read_text(encoding="utf-8")
    assert page == env_pages.page(env_id), "run python -m scripts.manual.env_pages"
    docstring = load_env_creator(gymnasium.spec(env_id).entry_point).__doc__
    assert set(re.findall(r"\w+", docstring.lower())) - {"args"} <= set(re.findall(r"\w+", page.lower()))
