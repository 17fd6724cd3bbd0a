"""What a command leaves behind, and its status, when things go wrong around it."""

import subprocess
import sys

import pytest

from rvaudit import audit
from rvaudit.cli import main

CHECK = ["check", "numpy.random:Generator.random", "--target", "uniform()", "--n", "1000"]


def test_an_internal_error_is_not_a_failure_of_the_sampler(folder, monkeypatch, capsys):
    monkeypatch.setattr("rvaudit.cli.commands.summary", lambda result: {}["lost"])
    assert main(CHECK) == 2
    assert "KeyError: 'lost'" in capsys.readouterr().err


def test_githubs_summary_is_appended_to_and_another_file_replaced(folder, monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(folder / "step"))
    for name in ("step", "plain"):
        (folder / name).write_text("earlier\n")
        assert main([*CHECK, "--markdown", name]) == 0
    assert (folder / "step").read_text() == "earlier\n" + (folder / "plain").read_text()


@pytest.mark.parametrize("mode", ["w", "a"])
def test_standard_output_keeps_its_order_when_it_is_a_file(folder, mode):
    code = (
        "from rvaudit.base.files import write_atomically as write; "
        "print('before'); write('/dev/stdout', 'summary\\n'); print('after')"
    )
    with open("log", mode) as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert (folder / "log").read_text() == "before\nsummary\nafter\n"


def test_an_interrupted_check_leaves_an_earlier_report_alone(folder, capsys):
    (folder / "cut.py").write_text(
        "def draw(rng, n):\n"
        "    if rng.bit_generator.seed_seq.spawn_key[:1] == (3,): raise KeyboardInterrupt\n"
        "    return rng.random(n)"
    )
    stored = folder / "reports" / "results.json"
    audit(lambda rng, n: rng.random(n), "uniform()", n=100).to_json(stored)
    earlier = stored.read_bytes()
    assert main(["check", "cut.py:draw", *CHECK[2:], "--workers", "1", "--timeout", "0"]) == 3
    assert "Partial" in capsys.readouterr().out
    assert stored.read_bytes() == earlier and not stored.with_name("index.html").exists()
