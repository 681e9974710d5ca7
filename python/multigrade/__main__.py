"""The `multigrade` command."""

import signal
import sys

from ._multigrade import command


def main() -> int:
    """Runs the command line of this process, and gives its exit code."""
    # Python's handler would hold Ctrl-C back until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["multigrade", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
