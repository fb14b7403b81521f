"""Brings the generated parts of the pages up to date: `python -m manual`."""

from manual.parts import ROOT, outdated_pages

for page, text in outdated_pages().items():
    page.write_text(text, encoding="utf-8")
    print(f"updated {page.relative_to(ROOT)}")
