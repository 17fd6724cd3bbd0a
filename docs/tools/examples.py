"""Runs the examples of a page in the working folder, and can write their real output into it.

A Python block that opens with `# name.py` is saved as that file, and any other is run. A line of
an `sh` block runs if it starts with `rvaudit` or `pytest`, and must succeed. A `console` block is
one such command after `$ `, and then its output, in which a line of `...` stands for any lines.
"""

import contextlib
import doctest
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

from rvaudit.cli import main

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_NUMBER = re.compile(r"[-+]?\d[\d,.]*(e[-+]?\d+)?|[<=]")


def run_page(page):
    """Gives the page with the figures that its commands print now."""
    names = {}

    def run(block):
        language, code = block.groups()
        if language == "python" and (file := re.match(r"# (\S+\.py)\n", code)):
            Path(file[1]).write_text(code)
            sys.modules.pop(Path(file[1]).stem, None)
        elif language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, dict(names), page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(test).failed, code
        elif language == "sh":
            for line in code.splitlines():
                assert not command(line)[0], line
        elif language == "console":
            line, *shown = code.splitlines()
            printed = command(line.removeprefix("$ "))[1].splitlines()
            return "\n".join(["```console", line, *found_in(printed, shown), "```"])
        return block[0]

    return _BLOCK.sub(run, page.read_text("utf-8"))


def command(line):
    words = shlex.split(line, comments=True)
    if words[:1] == ["pytest"]:
        return subprocess.run([sys.executable, "-m", *words]).returncode, ""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        return words[:1] == ["rvaudit"] and main(words[1:]), output.getvalue()


def found_in(printed, shown):
    """Figures may differ from one machine to the next, but the words must be those printed."""
    left = iter(printed)
    for line in shown:
        alike = (one for one in left if words_of(one) == words_of(line))
        found = line if line.strip() == "..." else next(alike, None)
        assert found is not None, f"{line!r} is not among:\n" + "\n".join(printed)
        yield found


def words_of(line):
    return _NUMBER.sub("", line).split()


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
