import os

import pytest

from support import ROOT


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, with the plugin of this checkout."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GST_PLUGIN_PATH", str(ROOT / "build" / "gst"))
    registry = os.environ.get("GST_REGISTRY", str(ROOT / "build" / "test-registry.bin"))
    monkeypatch.setenv("GST_REGISTRY", registry)
    monkeypatch.setenv("G_DEBUG", "fatal-criticals")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "MVD_PLAIN_KERNELS", "MVD_RTSP_PASSWORD",
                 "MVD_SRTP_KEY"):
        monkeypatch.delenv(name, raising=False)
