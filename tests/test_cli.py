import shlex
import subprocess
import sys

import pytest

from rvaudit import load
from rvaudit.cli import main

SAMPLERS = """
def right(rng, n):
    return rng.gamma(2, size=n)

def wrong(rng, n):
    return rng.gamma(2.2, size=n)

def broken(rng, n):
    raise KeyError("oops")
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(SAMPLERS)
    return tmp_path


def rvaudit(line):
    return main(shlex.split(line))


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("mine.py:right --target 'gamma(a=2)'", 0, "PASS"),
        ("mine:right --target 'gamma(2)' --generators 'pcg64,lcg(a=5,c=1,m=2**8)'", 1, "lcg"),
        ("mine:wrong --target 'gamma(2)'", 1, "Replay: rvaudit check mine:wrong"),
        ("mine:right --target 'gamma(2)' --tolerance 1e-3", 3, "draws are needed"),
        ("mine:broken --target 'gamma(2)'", 2, "KeyError"),
        ("mine:rihgt --target 'gamma(2)'", 2, "Did you mean 'right'"),
        ("nowhere:f --target 'gamma(2)'", 2, "Cannot import"),
        ("mine:right", 2, "No target"),
        ("mine:right --target '__import__(\"os\")'", 2, "Cannot read the spec"),
    ],
)
def test_check_exits_with_the_documented_status(arguments, status, words, capsys):
    assert rvaudit(f"check {arguments} --n 5e4") == status
    assert words in "".join(capsys.readouterr())


def test_a_replay_line_replays(capsys):
    rvaudit(
        "check mine.py:wrong --target gamma(2) --n 3e4 --seed 7 --generators grid(bits=20),sfc64"
    )
    first = capsys.readouterr().out
    assert rvaudit(first.split("Replay: rvaudit ")[1]) == 1
    assert capsys.readouterr().out == first


def test_a_folder_of_suites_runs_past_a_file_that_does_not_load(project, capsys):
    (project / "suites").mkdir()
    (project / "suites" / "a.py").write_text("import rvaudit\nsuite = rvaudit.Siute()")
    (project / "suites" / "b.py").write_text(
        "import rvaudit\nsuite = rvaudit.Suite(n=1000)\n"
        "suite.add('u', lambda rng, n: rng.random(n), 'uniform()')"
    )
    assert rvaudit("run suites --out here") == 2
    assert "a.py, line 2" in capsys.readouterr().out
    assert [case.outcome for case in load("here/results.json").cases] == ["error", "as expected"]
    assert rvaudit("run suites/b.py") == 0
    assert rvaudit("run quikc") == 2


def test_the_main_job_runs_and_writes_its_report(project):
    assert rvaudit("run") == 0
    assert 100_000 < (project / "reports" / "index.html").stat().st_size < 5_000_000
    assert load("reports/results.json").passed


def test_list_names_everything(capsys):
    assert rvaudit("list") == 0
    listed = capsys.readouterr().out
    assert all(name in listed for name in ("quick", "BoxMuller", "randu", "chi-square"))


def test_the_parser_imports_nothing_heavy():
    code = "import sys, rvaudit.cli; rvaudit.cli.build_parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
