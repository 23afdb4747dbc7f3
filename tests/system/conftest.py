import os
import signal

import pytest

from pages import chromium
from support import ROOT

# The commands would inherit what nohup or a shell's & has ignored. A handler is not inherited.
for number in (signal.SIGHUP, signal.SIGINT):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, with the plugin of this checkout."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GST_PLUGIN_PATH", str(ROOT / "build" / "gst"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "build" / "python"))
    monkeypatch.setenv("GI_TYPELIB_PATH", str(ROOT / "build" / "gst" / "meta"))
    registry = os.environ.get("GST_REGISTRY", str(ROOT / "build" / "test-registry.bin"))
    monkeypatch.setenv("GST_REGISTRY", registry)
    monkeypatch.setenv("G_DEBUG", "fatal-criticals")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "MVD_PLAIN_KERNELS", "MVD_RTSP_PASSWORD",
                 "MVD_SRTP_KEY", "MVD_WEB_TOKEN", "MVD_CONTROL_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as running:
        yield running


@pytest.fixture
def browser(shared_browser):
    """No page may have thrown."""
    yield shared_browser
    assert shared_browser.run("""
        for (const each of pages.splice(0)) await each.close();
        requests.length = 0;
        return errors.splice(0);""") == []
