"""The `nearspan` command: the same code as the stand-alone binary."""

import signal
import sys

from ._native import run_command


def main() -> int:
    # The command handles Ctrl-C itself. Python's handler would run as well, and add a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["nearspan", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
