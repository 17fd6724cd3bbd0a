"""Runs the examples of the README and the docs, in an empty project.

A Python block that opens with `# name.py` is saved as that file. Shell lines run if they start with
`rvaudit` or `pytest`.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from rvaudit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python" and (file := re.match(r"# (\S+\.py)\n", code)):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in code.splitlines() if language == "sh" else []:
            words = shlex.split(line, comments=True)
            if words[:1] == ["rvaudit"]:
                assert main(words[1:]) == 0, line
            elif words[:1] == ["pytest"]:
                assert subprocess.run([sys.executable, "-m", *words]).returncode == 0, line
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link
