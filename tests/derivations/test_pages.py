"""The generated parts of the manual are what the code generates today."""

from pathlib import Path

import pytest

from derivations.pages import main, regenerated

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [p for p in sorted(DOCS.glob("*.md")) if "\n<!-- generated:" in p.read_text("utf-8")]


def test_the_errata_and_the_formulas_are_generated():
    assert {"errata.md", "make-to-order.md"} <= {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_is_current(page):
    text = page.read_text("utf-8")
    assert regenerated(text) == text, "run: python -m derivations.pages"


def test_a_stale_part_is_rewritten_and_the_rest_is_kept(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "Before\n<!-- generated: formulas mm1 P_0 -->\nold\n<!-- end generated -->\nAfter"
    )
    main([str(page)])
    text = page.read_text()
    assert "old" not in text and r"P_0 = 1 - \rho" in text
    assert text.startswith("Before\n") and text.endswith("<!-- end generated -->\nAfter")
