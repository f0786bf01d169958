"""The manual's pages, and a reader who follows one from top to bottom."""

import os
import re
import sys
import sysconfig
from pathlib import Path

from tests.cluster.jobs import Job

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
_BLOCK = re.compile(r"(<!-- The tests skip[^\n]*\n)?```(\w+)\n(.*?)```", re.DOTALL)
_PROGRESS = re.compile(r" *[\d.]+ s  \w+ +round ")  # which of these lines appear depends on the clock


def blocks(page, language):
    found = _BLOCK.findall((DOCS / page).read_text(encoding="utf-8"))
    return [text for skipped, kind, text in found if kind == language and not skipped]


def _wording(line):
    """Digits differ between processors and versions, and with them the columns' widths."""
    return " ".join(re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "#", line).split())


def follow(page, folder, **variables):
    """Save the page's files, run its Python and then its commands, and hold what they print to the page."""
    for text in blocks(page, "toml"):
        (folder / text.splitlines()[0].removeprefix("# ")).write_text(text)
    path = os.pathsep.join([str(folder), sysconfig.get_path("scripts"), *os.get_exec_path()])
    printed = ""
    for language, *program in (("python", sys.executable, "-c"), ("sh", "bash", "-ec")):
        script = "\n".join(blocks(page, language))
        job = Job(*program, script, cwd=folder, PATH=path, MPLBACKEND="agg", **variables).ends_with(0)
        printed += job.out + job.errors
    print(printed)  # for whoever updates the page
    shown = [line for line in "".join(blocks(page, "text")).splitlines() if line != "..."]
    seen = set(map(_wording, printed.splitlines()))
    assert shown and [line for line in shown if not (_PROGRESS.match(line) or _wording(line) in seen)] == []
    assert "doubt:" not in printed and "warning:" not in printed.lower(), printed
    return printed
