"""The manual stays true. `pytest -m manual` runs its pages, and builds its site."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support.manual import PAGES, ROOT, blocks, run_page, runnable

DOCS = ROOT / "docs"
# The examples of the generated pages are docstrings, which test_public_names.py runs.
WRITTEN = [page for page in PAGES if page.parent.name != "reference"]


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix()


@pytest.mark.manual
@pytest.mark.parametrize("page", list(filter(runnable, WRITTEN)), ids=name_of)
def test_every_block_of_a_page_runs(page, tmp_path):
    finished = run_page(page, tmp_path)
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr[-4000:]


@pytest.mark.parametrize(("command", "fails"), [("exit 3", 1), ("(exit 3)  # not met", 0)])
def test_a_missed_goal_fails_a_page_unless_it_is_announced(command, fails, tmp_path, write):
    page = write("page.md", f"```sh\n{command}\n```\n")
    assert run_page(page, tmp_path).returncode == fails


@pytest.mark.parametrize("page", WRITTEN, ids=name_of)
def test_each_file_that_a_page_shows_is_used_on_it(page):
    for language, text in blocks(page, "toml", "csv"):
        name = re.match(r"# (\S+)\n", text)[1]
        assert any(name in other for _, other in blocks(page) if other != text), (language, name)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=name_of)
def test_a_pages_links_and_files_exist(page):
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


@pytest.mark.parametrize("contents", [DOCS / "index.md", ROOT / "mkdocs.yml"], ids=name_of)
def test_the_contents_lead_to_every_page(contents):
    text = contents.read_text(encoding="utf-8")
    names = [page.relative_to(DOCS).as_posix() for page in DOCS.glob("*/*.md")]
    assert len(names) > 30 and [name for name in names if name not in text] == []


@pytest.mark.manual
def test_the_site_builds_and_its_search_knows_the_jobs(tmp_path):
    pytest.importorskip("zensical", reason="needs the extra `docs`")
    shutil.copytree(DOCS, tmp_path / "docs")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    subprocess.run(
        [sys.executable, "-m", "zensical", "build", "--strict"], cwd=tmp_path, check=True
    )
    index = (tmp_path / "site/search.json").read_text(encoding="utf-8")
    assert all(word in index for word in ("isolator", "brace", "cpm", "reed mode"))
