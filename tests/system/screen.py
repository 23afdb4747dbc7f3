"""A private X server."""

from contextlib import contextmanager

from support import started


@contextmanager
def x_server():
    """Gives the value for DISPLAY."""
    with started("Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp",
                 "-noreset") as server:
        number = server.stdout.readline().strip()
        assert number, "Xvfb did not start"
        try:
            yield f":{number}"
        finally:
            server.terminate()  # So that it takes its socket away.
            server.wait(10)
