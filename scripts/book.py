#!/usr/bin/env python3
"""Build the manual into target/book/site with mdBook, and fail if a link leads nowhere."""

import re
import shutil
import subprocess
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from runs import ROOT

BOOK = ROOT / "target/book"
SOURCE, SITE = BOOK / "src", BOOK / "site"
VERSION = "0.5.2"
LINK = re.compile(r'(?:\]\(|src=")([^)"#:]+)[)"#]')
SETTINGS = """[book]
title = "alfven"
[build]
build-dir = "site"
create-missing = false
use-default-preprocessors = false
"""


def mdbook() -> str:
    """Find mdBook, or install it below target/. A ready build saves some minutes."""
    prefix = ROOT / "target/mdbook"
    program = shutil.which("mdbook") or str(prefix / "bin/mdbook")
    if not Path(program).exists() and shutil.which("micromamba"):
        words = ["micromamba", "create", "-qy", "-p", str(prefix), "-c", "conda-forge", f"mdbook={VERSION}"]
        subprocess.run(words, check=False)
    if not Path(program).exists():
        words = ["cargo", "install", "--locked", "--debug", f"--root={prefix}", f"mdbook@{VERSION}"]
        subprocess.run(words, check=True)
    return program


def gather() -> None:
    """Copy the README and all that it leads to, since pages link to files outside docs/, and list the pages."""
    found = [ROOT / "README.md"]
    for path in found:
        copy = SOURCE / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            shutil.copytree(path, copy, dirs_exist_ok=True)
            continue
        shutil.copy(path, copy)
        for link in LINK.findall(path.read_text(encoding="utf-8")) if path.suffix == ".md" else []:
            target = (path.parent / link).resolve()
            if target.exists() and target not in found:
                found.append(target)

    contents = (ROOT / "docs/SUMMARY.md").read_text(encoding="utf-8").replace("](", "](docs/")
    contents = contents.replace("\n[", "\n[alfven](README.md)\n[", 1) + "\n# Also\n\n"
    if missing := [page.name for page in ROOT.glob("docs/*.md") if page.name not in contents + "SUMMARY.md"]:
        raise SystemExit(f"error: docs/SUMMARY.md does not list {', '.join(missing)}")
    for page in (path.relative_to(ROOT) for path in found if path.suffix == ".md"):
        if f"({page})" not in contents:
            title = (ROOT / page).read_text(encoding="utf-8").partition("\n")[0]
            contents += f"- [{title[2:] if title.startswith('# ') else page}]({page})\n"
    (SOURCE / "SUMMARY.md").write_text(contents, encoding="utf-8")
    (BOOK / "book.toml").write_text(SETTINGS, encoding="utf-8")


class Page(HTMLParser):
    """The anchors and the links of a built page."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = {""}
        self.links: list[str] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors.update(value for name, value in attrs if name == "id" and value)
        self.links += [value for name, value in attrs if name in ("href", "src") and value]


def broken_links() -> list[str]:
    """List those within the site that name no file, or no anchor in it."""
    page = cache(Page)
    broken = []
    for source in SOURCE.rglob("*.md"):
        path = SITE / source.relative_to(SOURCE).with_suffix(".html")
        for link in map(urlsplit, page(path).links if path.exists() else []):
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            is_there = target.exists() and (not link.fragment or unquote(link.fragment) in page(target).anchors)
            if not (link.scheme or is_there):
                broken.append(f"{source.relative_to(SOURCE)}: {link.geturl()}")
    return broken


def main() -> None:
    """Build the site anew, and check it."""
    shutil.rmtree(BOOK, ignore_errors=True)
    gather()
    subprocess.run([mdbook(), "build", str(BOOK)], check=True)
    if broken := broken_links():
        raise SystemExit("error: these links lead nowhere:\n" + "\n".join(sorted(broken)))
    print(f"The manual is {SITE / 'index.html'}")


if __name__ == "__main__":
    main()
