import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted(page for folder in (".", "docs", "examples", "benchmarks") for page in (ROOT / folder).glob("*.md"))


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_ci_runs_the_test_command_of_the_readme():
    (line,) = re.findall(r"^python3 .*pytest.*", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    steps = (ROOT / ".ci" / "run").read_text().splitlines()
    assert all(command in steps for command in line.split(" && ")[2:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_every_page_that_the_code_names_exists():
    sources = [path for folder in ("plugin", "tcl", "flows", "examples") for path in (ROOT / folder).rglob("*")]
    texts = [path.read_text(encoding="utf-8") for path in sources if path.suffix in (".py", ".tcl", ".mk", ".toml")]
    named = {link for text in texts for link in re.findall(r"(docs/[\w-]+\.md)(?:#([\w-]+))?", text)}
    assert named
    for name, anchor in named:
        assert (ROOT / name).exists() and (not anchor or anchor in anchors(ROOT / name)), (name, anchor)


def test_every_page_is_linked_from_another():
    linked = {(page.parent / link.partition("#")[0]).resolve() for page in PAGES for link in links(page)}
    assert set(ROOT.glob("docs/*.md")) <= linked
