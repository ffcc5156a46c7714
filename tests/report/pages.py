"""Reading a report's two pages in tests."""

import html
import re

PAGES = ("report.html", "supplement.html")


def shown(page):
    """The text that a reader sees on a page, given as bytes."""
    body = re.sub(r"</?(span|code|a|strong)\b[^>]*>", "", page.decode().partition("<body>")[2])
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def both_pages(source):
    """The text of the paper and its supplement, from a folder or from files by name."""
    read = source.get if isinstance(source, dict) else lambda name: (source / name).read_bytes()
    return " ".join(shown(read(name)) for name in PAGES)


def assert_is_a_paper(page):
    """A journal's limits, and no mark-up left in the text."""
    assert len(shown(page).split()) <= 3500
    assert page.count(b"<figure") <= 7
    assert page.count(b"<table") <= 4
    assert "`" not in shown(page)
