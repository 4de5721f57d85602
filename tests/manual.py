"""The examples and links in a page of the manual, and running those examples as a reader would.

Blocks of python and sh run in order, in one Python session and in what acts as one shell. The line
`<!-- not run: reason -->` above a block leaves it out, and `<!-- file: name -->` saves it under that name.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

_MARK = re.compile(r"<!--\s*(not run|file):\s*(\S.*?)\s*-->")
_CHANGES_THE_MACHINE = re.compile(
    r"(?:^|[;&|(])\s*(?:sudo|make|apt|apt-get|git clone|(?:\S*python\S* -m )?\S*pip[3x]? install)(?:\s|$)",
    re.M,
)


class Example(NamedTuple):
    """`language` is "file" for a block that is saved as `name`."""

    line: int
    language: str
    text: str
    name: str = ""


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def examples(page):
    lines, found = page.read_text("utf-8").split("\n"), []
    for token in _tokens(page):
        if token.type != "fence":
            continue
        line, language = token.map[0] + 1, (token.info.split() or [""])[0]
        mark = _MARK.fullmatch(lines[line - 2].strip()) if line > 1 else None
        if mark and mark[1] == "file":
            found.append(Example(line, "file", token.content, mark[2]))
        elif not mark and language in ("python", "sh"):
            if language == "sh" and _CHANGES_THE_MACHINE.search(token.content):
                raise ValueError(
                    f"{page.name} line {line} builds or installs: mark it <!-- not run: reason -->"
                )
            found.append(Example(line, language, token.content))
        elif not mark and language in ("py", "python3", "pycon", "bash", "shell", "console"):
            raise ValueError(f"{page.name} line {line} would not be run: call its language python or sh")
    return found


def broken_links(page):
    broken = []
    for token in (child for block in _tokens(page) for child in block.children or ()):
        link = token.attrGet("href") or token.attrGet("src")
        if link and not (parts := urlsplit(link)).scheme:
            target = page.parent / unquote(parts.path) if parts.path else page
            has_anchor = parts.fragment and target.suffix == ".md"
            if not target.exists() or (has_anchor and unquote(parts.fragment) not in _anchors(target)):
                broken.append(link)
    return broken


def _anchors(page):
    """As GitHub makes them from the headings."""
    tokens, seen = _tokens(page), Counter()
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(child.content for child in inline.children)
            slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def follow(page):
    """Run the page's examples here, in this program's main module."""
    for example in examples(page):
        print(f"--- {page.name} line {example.line}", flush=True)
        if example.language == "file":
            Path(example.name).parent.mkdir(parents=True, exist_ok=True)
            Path(example.name).write_text(example.text, "utf-8")
        elif example.language == "python":
            exec(compile("\n" * example.line + example.text, page, "exec"), vars(sys.modules["__main__"]))
        else:
            _shell(example.text)


def _shell(script):
    """The folder and the exported variables carry over to the next block."""
    with tempfile.NamedTemporaryFile() as state:
        status = subprocess.run(["sh", "-ec", f'{script}\nenv -0 > "$0"', state.name]).returncode
        if status:
            sys.exit(f"the block ended with status {status}")
        os.environ.update(each.split("=", 1) for each in os.fsdecode(state.read()).split("\0") if each)
    os.chdir(os.environ["PWD"])
