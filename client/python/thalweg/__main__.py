"""`python -m thalweg` is the `thalweg` command, for when that is not on PATH."""

import os
import signal
import sys

from thalweg import ServerError, __version__
from thalweg._local.programs import find_program


def main() -> None:
    if sys.argv[1:] == ["--version"]:  # which the client alone can answer too
        print(__version__)
        return
    try:
        program = find_program("thalweg")
    except ServerError as error:
        sys.exit(str(error))
    # Python ignores this signal, and the command would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
