"""Runs the send and receive commands as two processes, over RTP on this machine."""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ..command.errors import Failure
from ..launcher import COMMANDS

LISTENING = "Listening on port "
# For the last packets to be read from the socket. What has been read is never dropped.
DRAIN_SECONDS = 0.5


@contextmanager
def started(command: str, *arguments: str) -> Iterator["subprocess.Popen[str]"]:
    words = [sys.executable, str(COMMANDS / command), "--quiet", *arguments]
    pipe = subprocess.PIPE
    with subprocess.Popen(words, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def port_of(receiver: "subprocess.Popen[str]") -> int:
    for line in receiver.stderr or ():
        if line.startswith(LISTENING):
            return int(line.removeprefix(LISTENING))
        sys.stderr.write(line)
    raise Failure("the receiver did not start")


def output_of(process: "subprocess.Popen[str]") -> str:
    output, errors = process.communicate()
    if process.returncode != 0:
        raise Failure(errors.strip() or f"a process ended with status {process.returncode}")
    sys.stderr.write(errors)
    return output


def run_link(
    source: str, send_options: list[str], recording: Path, restored: Path
) -> dict[str, object]:
    """Gives the receiver's stats."""
    listen = ["rtp://127.0.0.1:0", str(restored), "--stats", "--overwrite"]
    with ThreadPoolExecutor(1) as reader, started("receive", *listen) as receiver:
        address = f"rtp://127.0.0.1:{port_of(receiver)}"
        report = reader.submit(output_of, receiver)
        with started("send", "--no-adapt", "--overwrite", *send_options, "--", source, address,
                     str(recording)) as sender:
            output_of(sender)
        time.sleep(DRAIN_SECONDS)
        receiver.send_signal(signal.SIGINT)
        return dict(json.loads(report.result()))
