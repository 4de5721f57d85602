import os
import subprocess
import sys
from pathlib import Path

import manual
import pytest

from pycryo.toolchain import ngspice_program

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLLOW = "import pathlib, runpy, sys; runpy.run_path(sys.argv.pop(1))['follow'](pathlib.Path(sys.argv.pop()))"


def follow(page, scratch):
    """In an empty folder, with this environment's programs and the ngspice program on the PATH."""
    for folder in ("bin", "empty"):
        (scratch / folder).mkdir()
    (scratch / "bin" / "ngspice").symlink_to(ngspice_program())
    path = os.pathsep.join([str(Path(sys.executable).parent), str(scratch / "bin"), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-u", "-c", FOLLOW, manual.__file__, page],
        cwd=scratch / "empty",
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=600,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_as_they_stand(page, tmp_path):
    done = follow(page, tmp_path)
    assert done.returncode == 0, "--- " + done.stdout.rpartition(f"\n--- {page.name}")[2][-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    assert manual.broken_links(page) == []


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ("```python\nassert open('../n.txt').read() == word\n```", None),
        ("```python\nassert word == 'other'\n```", 'page.md", line 20'),
        ("```sh\nfalse\ntrue\n```", "status 1"),
        ("```sh\ncd . && make --version\n```", "mark it"),
        ("```bash\ntrue\n```", "would not be run"),
    ],
)
def test_blocks_share_their_state_and_a_bad_one_fails_its_page(tmp_path, last, words):
    page = tmp_path / "page.md"
    page.write_text(
        "<!-- file: n.txt -->\n```text\ncold\n```\n\n"
        "```python\nword = 'cold\\n'\n```\n\n"
        "<!-- not run: it would fail -->\n```sh\nfalse\n```\n\n"
        f"```sh\nmkdir below; cd below\n```\n\n{last}\n"
    )
    done = follow(page, tmp_path)
    assert (done.returncode != 0) == bool(words), done.stdout
    assert (words or "line 19") in done.stdout


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `gm/Id` chart\n[a](#the-gmid-chart) [b](page.md#gone) ![c](gone.png) `[d](code)`\n"
    )
    assert manual.broken_links(page) == ["page.md#gone", "gone.png"]
