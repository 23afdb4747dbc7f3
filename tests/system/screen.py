"""A private X server. Like many a remote display, it has no Xv."""

from contextlib import contextmanager

from support import started


@contextmanager
def x_server():
    """Gives the value for DISPLAY."""
    with started("Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp",
                 "-noreset", "-extension", "XVideo") as server:
        number = server.stdout.readline().strip()
        assert number, "Xvfb did not start"
        try:
            yield f":{number}"
        finally:
            server.terminate()  # So that it takes its socket away.
            server.wait(10)
