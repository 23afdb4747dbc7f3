"""The page's shaders, against mvddec."""

import json
from pathlib import Path

import numpy as np
import pytest

from pages import (HELPER, SITE, canvas_of, in_firefox, restored, restoring_script, served, serving,
                   video_of)
from screen import x_server
from support import TIMEOUT, output_of, psnr, record, scene

pytestmark = pytest.mark.xdist_group("browser")
WIDTH, HEIGHT = 320, 120
LAYOUTS = ("full", "rows", "columns", "chessboard", "quarter", "mixed")
# As Chromium does on Android. Some of its builds have no decoder but the device's own.
ONLY_RGBA = """globalThis.VideoDecoder = class extends VideoDecoder {
    constructor({ output, error }) {
      let turn = Promise.resolve();
      super({ error, output: (frame) => { turn = turn.then(async () => {
        const bytes = new Uint8Array(frame.allocationSize({ format: 'RGBA' }));
        await frame.copyTo(bytes, { format: 'RGBA' });
        const { timestamp, visibleRect: { width, height } } = frame;
        frame.close();
        output(new VideoFrame(bytes, { format: 'RGBA', codedWidth: width, codedHeight: height,
                                       timestamp }));
      }); } });
    }
    configure(config) {
      super.configure(config.hardwareAcceleration === 'prefer-software'
        ? { ...config, hardwareAcceleration: 'prefer-hardware' } : config);
    }
};
"""


def coded(settings, scenery=""):
    """Writes stream.h264, and gives the original and what mvddec restores."""
    source = scene(scenery, WIDTH, HEIGHT, 2)
    reader = record(f"{source} ! mvdenc {settings}", "h264")
    return output_of(source), output_of(f"{reader} ! mvddec")


def scores(video, other):
    return np.array([psnr(video, other, chroma, WIDTH, HEIGHT) for chroma in (False, True)])


def test_every_layout_and_packing_keeps_most_of_the_gain_of_mvddec(browser):
    kinds = [(f"qp=28 layout={layout} packing={packing} fusion=wiener", "")
             for layout in LAYOUTS for packing in ("frame", "alternate")]
    kinds += [("qp=28 layout=rows effort=brief", ""), ("qp=28 layout=rows", "vertical-offset=1.5"),
              ("qp=28 layout=rows input-views=4", "views=4"),
              ("bitrate=900 scale-x=5 scale-y=6 effort=full", "")]
    with served() as site:
        browser.open(f"{site}/icon.svg")
        for settings, scenery in kinds:
            original, exact = coded(settings, scenery)
            plain, unfused, fused = (restored(browser, Path("stream.h264"), **way) for way in (
                {"fusion": False}, {"fusion": False, "path": "gpu"}, {"path": "gpu"}))
            assert min(scores(unfused, plain)) > 50, settings
            gain, whole = (scores(each, original) - scores(plain, original)
                           for each in (fused, exact))
            assert gain[0] >= whole[0] / 2 > 0 and gain[1] > whole[1] / 2 - 0.3, settings


@pytest.mark.parametrize("colours", ["1:4:0:0", "1:3:7:1", "2:4:0:0", "bt2020"])
def test_the_browsers_conversion_to_rgb_is_undone_whatever_the_colours(browser, colours):
    record(f"{scene('', WIDTH, HEIGHT, 1)} ! capssetter caps=video/x-raw,colorimetry={colours} ! "
           "mvdenc qp=24", "h264")
    with served() as site:
        browser.open(f"{site}/icon.svg")
        videos = [restored(browser, Path("stream.h264"), fusion=False, path=path)
                  for path in ("exact", "gpu")]
    assert min(scores(*videos)) > 50


def test_filters_that_need_no_matching_are_those_of_mvddec(browser):
    """All that differs is the browser's rounding, on its way through RGB."""
    with served() as site:
        browser.open(f"{site}/icon.svg")
        for name in ("alone", "polished"):
            stream = SITE.parents[1] / "tests" / "recorded" / f"full-frame-wiener-{name}.h264"
            exact = output_of(f"filesrc location={stream} ! h264parse ! mvddec ! mvdrawenc y4m=0")
            found = restored(browser, stream, path="gpu")
            error = np.frombuffer(found, np.uint8) - np.frombuffer(exact, np.uint8).astype(int)
            assert np.mean(np.abs(error) > 1) < 0.01 and np.mean(error != 0) < 0.08


@pytest.mark.parametrize("path", ["exact", "gpu"])
def test_a_split_view_is_fused_only_on_its_right(browser, path):
    coded("qp=28 layout=rows")
    with served() as site:
        browser.open(f"{site}/icon.svg")
        plain, split, fused = (
            np.frombuffer(restored(browser, Path("stream.h264"), 2, path=path, **way),
                          np.uint8)[:WIDTH * HEIGHT].reshape(2 * HEIGHT, -1)
            for way in ({"fusion": False}, {"split": 0.25}, {}))
    assert np.array_equal(split, np.hstack([plain[:, :40], fused[:, 40:]]))
    assert not np.array_equal(split, fused)


def test_firefox_restores_on_the_gpu_by_itself():
    original, exact = coded("qp=28 layout=chessboard packing=alternate")
    plain = coded("qp=28 layout=chessboard packing=alternate fusion=lanczos")[1]
    coded("qp=28 layout=chessboard packing=alternate")
    with x_server() as display:
        *frames, was_gpu = in_firefox(f"""{HELPER}
            return [...await {restoring_script(Path("stream.h264"), path="auto")}, !!gl.passes];""",
                                      TIMEOUT, display)
    found, whole, least = (scores(each, original)[0] for each in (video_of(frames), exact, plain))
    assert was_gpu and found - least > (whole - least) / 2 > 0


@pytest.mark.parametrize("query, path", [("", "GPU"), ("&path=exact", "WebAssembly")])
def test_a_device_with_only_its_own_decoder_plays_and_nothing_is_read_back(browser, query, path):
    Path("site").mkdir()
    for each in SITE.glob("*.*"):
        Path("site", each.name).write_bytes(
            ONLY_RGBA.encode() * (each.name == "restore-worker.js") + each.read_bytes())
    with serving("--fps=5") as (_, page), served(Path("site").absolute()) as site:
        browser.open(f"{site}/?whep={page}whep{query}",
                     script="WebGL2RenderingContext.prototype.readPixels = null")
        browser.wait_frames(4)
        assert browser.value("mvd.stats.path").startswith(path)
        assert browser.value("mvd.stats.decoded") == "RGBA"
        browser.wait("view.width === 320")
        assert canvas_of(browser).std() > 20


def test_a_gpu_that_falls_behind_leaves_out_matching_and_then_hands_back(browser):
    with served() as site:
        browser.open(f"{site}/example.html")
        steps = browser.value("""(async () => {
            const chooser = Object.assign(new (await import('/path.js')).PathChooser(),
                                          { wish: 'auto' });
            const steps = [];
            let now = 0;
            // Frames a second, one in how many is painted, and for how many seconds.
            for (const [rate, every, seconds] of [[120, 2, 9], [30, Infinity, 9], [30, 3, 4],
                                                  [30, 1, 9], [30, 3, 5]]) {
              for (let k = 1; k <= rate * seconds; ++k)
                chooser.note({ packed: { wasPainted: k % every === 0 } }, now += 1000 / rate);
              steps.push([chooser.gpu, chooser.matches]);
            }
            return JSON.stringify(steps);
        })()""")
    assert json.loads(steps) == [["if-needed", True]] * 2 + [["if-needed", False]] * 2 + [
        ["never", False]]
