"""The entry point. It takes charge of Ctrl-C before anything slow is imported."""

import os
import signal
import sys
from typing import Any, NoReturn


def main() -> None:
    interrupted = False

    def interrupt(*_: Any) -> NoReturn:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def unraisable(lost: Any) -> None:  # Ctrl-C in a finaliser or a callback from C
        if interrupted:
            _leave()
        sys.__unraisablehook__(lost)

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    try:
        from congregate import cli

        cli.main()
    finally:
        if interrupted:  # whatever error a half-imported library has made of it
            _leave()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the work is done


def _leave() -> NoReturn:
    """At once, without waiting for other threads."""
    print("Interrupted.", file=sys.stderr, flush=True)
    os._exit(130)


if __name__ == "__main__":
    main()
