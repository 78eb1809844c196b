"""MkDocs hook: make pages of files outside docs/, so that the same links work there and in the site."""

import logging
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
SOURCE_OF_PAGE = {
    "index.md": "README.md",
    "example-data.md": "data/README.md",
    "citation.md": "CITATION.cff",
    "license.md": "LICENSE",
}
PAGE_OF_SOURCE = {source: page for page, source in SOURCE_OF_PAGE.items()}
PLAIN_TEXT_TITLES = {"CITATION.cff": "Citation", "LICENSE": "Licence"}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
PAGE_IN_DOCSTRING = re.compile(r"\bdocs/([\w-]+\.md)")

log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, source in SOURCE_OF_PAGE.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        if source in PLAIN_TEXT_TITLES:
            text = f"# {PLAIN_TEXT_TITLES[source]}\n\nThis is the file `{source}`.\n\n```text\n{text}```\n"
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """A link to a file that is not in the site stays broken, and MkDocs reports it."""
    folder = posixpath.dirname(SOURCE_OF_PAGE.get(page.file.src_uri, f"docs/{page.file.src_uri}"))

    def in_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        return PAGE_OF_SOURCE.get(target) or posixpath.relpath(target, "docs")

    return RELATIVE_LINK.sub(in_site, markdown)


def on_page_content(html: str, page: Page, files: Files, **_: object) -> str:
    """Docstrings name a page by its path, which reads well in `help()`. In the site that becomes a link."""

    def link(mention: re.Match[str]) -> str:
        if target := files.get_file_from_path(mention[1]):
            return f'<a href="{target.url}">{mention[0]}</a>'
        log.warning("A docstring names %s, which does not exist", mention[0])
        return mention[0]

    return PAGE_IN_DOCSTRING.sub(link, html) if page.file.src_uri == "api.md" else html
