"""The manual stays true. `pytest -m manual` runs the pages that are too slow for every change."""

import re
import tomllib

import pytest

import optimod
from tests.support.manual import PAGES, ROOT, blocks, run_page, runnable

ALWAYS = {"README", "extending", "python", "tutorial-model"}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=() if page.stem in ALWAYS else pytest.mark.manual)
        for page in PAGES
        if runnable(page)
    ],
)
def test_the_commands_and_the_code_of_a_page_run(page, tmp_path):
    finished = run_page(page, tmp_path)
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr[-4000:]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_a_pages_links_files_and_toml_are_sound(page):
    for _, text in blocks(page, "toml"):
        tomllib.loads(text)
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    for target, anchor in re.findall(r"\]\(([\w./-]*)(#[\w-]+)?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert anchor[1:] in slugs, target + anchor
    for name in re.findall(r"\b(?:optimod|studies|problems|benchmarks|tests)/[\w/]+\.\w+", prose):
        assert (ROOT / name).exists(), name


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_readmes_study_is_met(tmp_path):
    ((_, text),) = blocks(PAGES[0], "toml")
    (tmp_path / "study.toml").write_text(text.replace("..", ROOT.as_posix()))
    assert optimod.run(optimod.load_study(tmp_path / "study.toml")).met


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in optimod.__all__:
        assert getattr(optimod, name)
        assert re.search(rf"`{name}\b", page), name
