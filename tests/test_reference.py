"""The reference pages say what the code says, and the code describes every key."""

import re
import runpy

import pytest

import optimod as om
from optimod.common.key_docs import key_description
from tests.support.interface import input_classes


@pytest.fixture(scope="module")
def pages(root):
    return runpy.run_path(str(root / "docs/generate_reference.py"))["pages"]()


def test_the_pages_are_current(pages, root):
    saved = {p.name: p.read_text(encoding="utf-8") for p in root.glob("docs/reference/*.md")}
    stale = [name for name in sorted({*pages, *saved}) if pages.get(name) != saved.get(name)]
    assert stale == [], "run python docs/generate_reference.py"


def test_every_link_leads_to_a_heading(pages):
    headings = {
        (name, heading.strip("`").lower().replace(" ", "-"))
        for name, text in pages.items()
        for heading in ["", *re.findall(r"(?m)^#+ (.*)", text)]
    }
    links = {
        (page or name, anchor)
        for name, text in pages.items()
        for page, anchor in re.findall(r"\]\((\w+\.md)?#?([\w-]*)\)", text)
    }
    assert ("goals.md", "keep_out") in links and links - headings == set()


def test_every_class_and_every_key_is_described():
    classes = input_classes()
    bare = [name for name, cls in classes.items() if not cls.__doc__]
    bare += [
        f"{name}.{key}"
        for name, cls in classes.items()
        for key in cls.model_fields
        if not key_description(cls, key)
    ]
    assert bare == []


class Inerter(om.elements.Mass):
    mass: om.Mass
    bare: om.Length
    inertance: om.Mass
    """Force over
    acceleration."""


def test_a_key_is_described_by_the_string_under_it_or_under_the_key_that_it_replaces():
    assert key_description(Inerter, "inertance") == "Force over acceleration."
    assert key_description(Inerter, "mass") == key_description(om.elements.Mass, "mass") != ""
    assert key_description(Inerter, "bare") == ""
