"""The manual's commands and examples work, and its links lead somewhere."""

import re
import shlex
import shutil
import sys

import pytest

from accesseq.inputs.catalogue import catalogue
from tests.conftest import ROOT, in_new_process

PAGES = [ROOT / "README.md", ROOT / "data/model_card.md", *sorted(ROOT.glob("docs/*.md"))]

EXACT_OUTPUT = ["tutorial-plan.md"]  # a network's figures depend on the processor
LONG = ["README", "tutorial-train", "extending", "python", "takeaway", "experiments"]


def blocks(page):
    return re.findall(r"^```([^\n]*)\n(.*?)^```$", page.read_text("utf-8"), re.S | re.M)


def with_examples():
    for page in filter(blocks, PAGES):
        yield pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.stem in LONG))


@pytest.mark.parametrize("page", list(with_examples()))
@pytest.mark.slow
def test_examples_run(page, cli, here):
    shutil.copytree(ROOT / "data/example", here / "data/example")
    own = [code for _, code in blocks(page) if code.startswith("# mine.py")]
    (here / "mine.py").write_text("\n\n".join(own))
    printed = ""
    for kind, code in blocks(page):
        if kind == "text" and page.name in EXACT_OUTPUT:
            assert code.strip() in printed
        if kind == "python" and code not in own:
            in_new_process(sys.executable, "-c", code)
        for line in code.splitlines() if kind.startswith("sh") else ():
            program, *words = shlex.split(line, comments=True) or [None]
            if program == "accesseq":  # of a slow command, only the settings are checked
                said = cli(*words, *["--cfg", "job"] * (kind == "sh slow")).out
                assert said
                printed += said.replace(f"{here}/", "")
            elif program == "make":
                assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()


@pytest.mark.long
def test_a_policy_of_another_library_learns_in_the_environment():
    from benchmarks.masked_ppo import gains_in_training

    untrained, trained = gains_in_training(1)
    assert trained > 1.1 * untrained


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_names_every_catalogue_city():
    text = (ROOT / "docs/your-city.md").read_text("utf-8")
    assert [name for name in catalogue() if f"`{name}`" not in text] == []


def test_the_readme_and_the_tutorials_can_be_followed_in_one_folder():
    pages = [ROOT / "README.md", *ROOT.glob("docs/tutorial-*.md")]
    folders = [f for page in pages for f in re.findall(r" out=(\S+)", page.read_text("utf-8"))]
    assert len(folders) == len(set(folders)) > 10
