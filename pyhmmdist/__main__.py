"""The process of the `pyhmmdist` command."""

import contextlib
import signal
import sys

from pyhmmdist.cli.main import EXIT_INTERRUPTED, main


def run() -> None:
    try:
        main()
    except SystemExit as ending:
        if ending.code != EXIT_INTERRUPTED or sys.platform == "win32":
            raise
    # A shell leaves a loop or script on Ctrl-C only if the signal is what ends the command.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    signal.raise_signal(signal.SIGINT)
    sys.exit(EXIT_INTERRUPTED)  # The first process of a container outlives its own signal.


if __name__ == "__main__":
    run()
