"""Each test runs in a process of its own, so that a crash or a hang fails that test alone."""

import ctypes
import faulthandler
import gc
import os
import re
import signal
import sys
import traceback
from contextlib import suppress
from pathlib import Path

import pytest

BUILD = Path(os.environ.get("MVD_BUILD", Path(__file__).resolve().parents[2] / "build"))
TIMEOUT = int(os.environ.get("MVD_TEST_TIMEOUT", 300))

os.environ["GST_PLUGIN_PATH"] = str(BUILD / "gst")
os.environ.setdefault("GST_REGISTRY", str(BUILD / "test-registry.bin"))
os.environ["G_SLICE"] = "always-malloc"
os.environ["G_DEBUG"] = "fatal-criticals"
pytest.register_assert_rewrite("driver", "streams")


def check_for_leaks():
    """Under tests/sanitize."""
    process = ctypes.CDLL(None)
    if not hasattr(process, "__lsan_do_recoverable_leak_check"):
        return
    gc.collect()
    process.__sanitizer_set_report_path(b"leaks")
    if process.__lsan_do_recoverable_leak_check():
        report = Path(f"leaks.{os.getpid()}").read_text()
        # GLib abandons its first table of quarks, and PyGObject 32 bytes for a callback. Their
        # stacks are too short to suppress.
        leaks = re.findall(r"leak of (\d+) byte\(s\) in (\d+) object", report)
        assert {int(size) / int(count) for size, count in leaks} <= {16384, 32}, report


def run_in_child(test):
    os.setpgid(0, 0)
    faulthandler.register(signal.SIGALRM, sys.stderr, chain=True)
    signal.alarm(TIMEOUT)
    try:
        test.obj(**{name: test.funcargs[name] for name in test._fixtureinfo.argnames})
        check_for_leaks()
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    child = os.fork()
    if child == 0:
        status = 1
        try:
            status = run_in_child(pyfuncitem)
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(status)
    try:
        os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status != 0:
        endings = {1: "failed", -signal.SIGALRM: f"hung for {TIMEOUT} s"}
        pytest.fail(endings.get(status, f"crashed with status {status}"), pytrace=False)
    return True


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["h264", "h265"])
def codec(request):
    return request.param


@pytest.fixture(params=["frame", "alternate"])
def packing(request):
    return request.param
