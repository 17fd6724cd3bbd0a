"""The command that runs one case of a suite again."""

from dataclasses import replace

from rvaudit.base.session import UNSET
from rvaudit.execution.replay import as_flags, cancelled, generator_specs, with_timeout
from rvaudit.execution.runner import configured
from rvaudit.execution.subject import Subject
from rvaudit.results.result import Result
from rvaudit.suite.cases import PlannedCase


def with_replay(
    planned: PlannedCase, subject: Subject, result: Result, timeout: float | None
) -> Result:
    """The line states every option but those that the case sets itself."""
    if not planned.command:
        return result
    options = planned.options
    settings = configured(subject, options)[0]
    # Some kinds of audit derive their default n from the number of seeds.
    usual = configured(subject, {"n": subject.default_n} | options)[0].n == settings.n
    stated = {
        "n": int(options.get("n", subject.default_n if usual else settings.n)),
        "seeds": settings.seeds,
        "generators": generator_specs(settings),
        "effort": options.get("effort", "standard"),
        "tolerance": settings.tolerance,
        "min_bits": settings.min_bits,
        "by_design": list(settings.by_design) if "by_design" in options else None,
        "seed": settings.seed,
    }
    off = cancelled() | {key: UNSET[key] for key in UNSET if key in planned.case.options}
    flags = {
        key: off.get(key) if value is None else value
        for key, value in stated.items()
        if key not in planned.own
    }
    flags = {key: value for key, value in flags.items() if value not in (None, [])}
    line = f"{planned.command} {as_flags({'alpha': planned.replay_alpha} | flags)}"
    return with_timeout(replace(result, replay=line), timeout)
