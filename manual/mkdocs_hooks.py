"""Lets MkDocs build a site from pages that are written to be read in the repository.

A page may link to a file or a folder outside docs/. Each of those becomes a page of the site, below
`repository/`. A link whose target does not exist is left as it is, so that MkDocs reports it.
"""

import json
import os
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
_CODE_OR_LINK = re.compile(r"^```.*?^```|`[^`\n]+`|(?<=\]\()([^\s)#:]+)(?=[)#])", re.M | re.S)
"""This matches code, which is left alone, or else the path of a relative link as group 1."""
_outside: dict[str, Path] = {}
"""This maps a path in the site to the file or folder outside docs/ that is shown there."""


def on_config(config):
    """Build the site's navigation from docs/README.md, so a new page is listed only there."""
    nav = [{"Contents": "README.md"}, {"Overview": _place_of(ROOT / "README.md")}]
    for section in _read(DOCS / "README.md").split("\n## ")[1:]:
        listed = re.findall(r"^\| \[(.+?)\]\((.+?)\)", section, re.M)
        nav.append({section.partition("\n")[0]: [_nav_entry(*one) for one in listed]})
    config.nav = nav


def on_files(files, config):
    _outside.clear()
    unread = [ROOT / "README.md", *DOCS.rglob("*.md")]
    for path in unread:
        text = _markdown_of(path)
        if not path.is_relative_to(DOCS):
            _outside[_place_of(path)] = path
            files.append(File.generated(config, _place_of(path), content=text))
        for match in _CODE_OR_LINK.finditer(text):
            if (target := _target_of(match, path)) and not target.is_relative_to(DOCS):
                unread += [] if target in unread else [target]


def on_page_markdown(markdown, page, **_):
    place = page.file.src_uri

    def relink(match):
        if target := _target_of(match, _outside.get(place, DOCS / place)):
            return os.path.relpath(_place_of(target), Path(place).parent)
        # In a table, GitHub needs a backslash before a bar in code, and MkDocs would show it.
        is_in_table = markdown.startswith("|", markdown.rfind("\n", 0, match.start()) + 1)
        return match[0].replace("\\|", "|") if is_in_table else match[0]

    return _CODE_OR_LINK.sub(relink, markdown)


def on_post_build(config):
    """Make the search work in a site that is opened from the disk, without a server.

    There a browser lets a page neither fetch the index nor start a worker from a file. So both
    become scripts: the index for the theme, and the worker's text for docs/search.js.
    """
    site = Path(config.site_dir)
    index = _read(site / "search/search_index.json")
    (site / "search/search_index.js").write_text(f"var __index = {index}", encoding="utf-8")
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    (site / "search/worker_text.js").write_text(f"searchWorkerText = {json.dumps(_read(worker))}")


def _nav_entry(title, link):
    """Return a page's entry in the site's navigation.

    If a folder beside the page has the same name, the pages in that folder are listed below it.
    """
    page = (DOCS / link).resolve()
    if below := sorted(page.with_suffix("").glob("*.md"), key=lambda one: one.stem):
        return {title: [_place_of(page), *({one.stem: _place_of(one)} for one in below)]}
    return {title: _place_of(page)}


def _target_of(match, source):
    """Return the file or folder of the repository to which a link leads, or None."""
    if not match[1]:
        return None
    target = ((source if source.is_dir() else source.parent) / match[1]).resolve()
    return target if target.exists() and target.is_relative_to(ROOT) else None


def _place_of(path):
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    place = Path("repository", path.relative_to(ROOT)).as_posix()
    return f"{place}/index.md" if path.is_dir() else f"{place.removesuffix('.md')}.md"


def _markdown_of(path):
    if path.suffix == ".md":
        return _read(path)
    # A whole file would fill the list of search results, so the search leaves these pages out.
    title = f"---\nsearch: {{exclude: true}}\n---\n# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(one.name for one in path.glob("[!.]*") if one.is_file())
        return title + "".join(f"- [`{name}`]({name})\n" for name in names)
    language = {".ipynb": "json"}.get(path.suffix, path.suffix[1:])
    return f"{title}````{language}\n{_read(path)}\n````\n"


def _read(path):
    return path.read_text(encoding="utf-8")
