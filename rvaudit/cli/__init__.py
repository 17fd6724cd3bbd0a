"""The `rvaudit` command. It imports nothing heavy until a command runs."""

import signal
import sys
import threading
from collections.abc import Sequence

from rvaudit.base.console import warn
from rvaudit.cli.parser import build_parser
from rvaudit.errors import RvauditError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    from rvaudit.report.text import printable

    if hasattr(sys.stdout, "reconfigure"):  # a name or symbol must not crash a narrow console
        sys.stdout.reconfigure(errors="backslashreplace")

    # CI cancels a job with SIGTERM, which should leave a partial report just as Ctrl-C does.
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = in_main_thread and signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from rvaudit.cli import commands

        return int(getattr(commands, f"{arguments.command}_command")(arguments))
    except RvauditError as error:
        warn(printable(f"rvaudit: error: {error}"))
        return 2
    except KeyboardInterrupt:
        warn("rvaudit: interrupted.")
        return 3
    finally:
        if in_main_thread:
            signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)
