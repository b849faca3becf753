"""Where the `traffic-ca` command starts. It imports nothing until it can catch a Ctrl-C."""

import os
import sys

INTERRUPTED = 130


def main() -> None:
    try:
        _mend_streams()
        from traffic_ca import cli

        cli.main()
    except BaseException as error:
        if not _is_from_ctrl_c(error):
            raise
        try:
            print("Interrupted.", file=sys.stderr, flush=True)
        finally:
            sys.exit(INTERRUPTED)


def _mend_streams() -> None:
    """Send a closed stream nowhere, and spell out what an open one cannot encode.

    The number of a closed stream would go to the next file that is opened, and a library's messages with it.
    """
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115, PTH123
        elif mode == "w" and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _is_from_ctrl_c(error: BaseException | None) -> bool:
    """A library that is interrupted while it loads may raise an error of its own instead."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


if __name__ == "__main__":
    main()
