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


@pytest.mark.parametrize("query, path", [("", "GPU"), ("&path=exact", "Exact")])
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


def steps_of_chooser(browser, renderer, spells):
    """Each spell has frames a second, seconds, one in how many is painted, and if they are shed."""
    with served() as site:
        browser.open(f"{site}/example.html")
        return browser.value(f"""(async () => {{
            WebGL2RenderingContext.prototype.getParameter = () => '{renderer}';
            const chooser = new (await import('/path.js')).PathChooser();
            let now = 0;
            chooser.wish = 'auto';
            return {json.dumps(spells)}.map(([rate, seconds, every, isShed]) => {{
              for (let k = 1; k <= rate * seconds; ++k)
                chooser.note({{ isShed, packed: {{ wasPainted: k % every === 0 }} }},
                             now += 1000 / rate);
              return chooser.gpu + (chooser.matches ? '' : ', alone');
            }});
        }})()""")


def test_a_gpu_that_falls_behind_leaves_out_matching_and_then_hands_back(browser):
    spells = [[120, 9, 2, False], [30, 9, 0, False], [30, 4, 3, False], [30, 9, 1, False],
              [30, 5, 3, False]]
    assert steps_of_chooser(browser, "Adreno", spells) == [
        "rgb", "rgb", "rgb, alone", "rgb, alone", "hidden, alone"]


@pytest.mark.parametrize("renderer, last", [("Adreno", "suited"), ("llvmpipe", "rgb")])
def test_only_a_real_gpu_takes_over_from_a_cpu_that_stays_too_slow(browser, renderer, last):
    spells = [[30, 1, 0, True], [30, 9, 0, False], [30, 4, 0, True]]
    assert steps_of_chooser(browser, renderer, spells) == ["rgb", "rgb", last]


def test_a_headset_that_stays_slow_is_noticed_and_a_pause_is_not(browser):
    with served() as site:
        browser.open(f"{site}/example.html")
        assert browser.value("""(async () => {
            const strain = new (await import('/lean.js')).Strain();
            let now = 0;
            return [[14, 500], [5000, 1], [14, 50], [30, 50], [30, 60]].map(([gap, count]) =>
              Array.from({ length: count }, () => strain.isTooMuch(now += gap)).at(-1));
        })()""") == [False] * 4 + [True]
