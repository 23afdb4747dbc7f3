"""Browsers whose decoders do not give the stream's own samples."""

import json
import shutil
from pathlib import Path

import pytest

from pages import SITE, access_units, as_script, in_firefox, served, serving
from support import TIMEOUT, output_of, psnr, record, scene

pytestmark = pytest.mark.xdist_group("browser")
RESTORE = """async (units) => {
    const restorer = new (await import('/mvd.js')).Restorer(), frames = [];
    restorer.addEventListener('frame', ({ detail }) => frames.push([...detail.planes]));
    units.forEach((unit, k) => restorer.push(unit, k));
    await restorer.finish();
    restorer.close();
    return frames.flat();
}"""
# By WebKit's source, it asks its decoder for the full range whatever the stream's is.
STRETCHING = """globalThis.VideoDecoder = class extends VideoDecoder {
    #done;
    constructor({ output, error }) {
      const done = { all: Promise.resolve() };
      const stretch = async (frame) => {
        const { visibleRect: { width, height }, timestamp, colorSpace } = frame;
        const codes = new Uint8Array(width * height * 3 / 2);
        await frame.copyTo(codes);
        frame.close();
        const wide = Uint8ClampedArray.from(codes, (code, at) => colorSpace.fullRange ? code
          : at < width * height ? (code - 16) * 255 / 219 : 128 + (code - 128) * 255 / 224);
        output(new VideoFrame(wide, { format: 'I420', codedWidth: width, codedHeight: height,
                                      timestamp, colorSpace: { fullRange: true } }));
      };
      super({ error, output: (frame) => { done.all = done.all.then(() => stretch(frame)); } });
      this.#done = done;
    }
    async flush() {
      await super.flush();
      await this.#done.all;
    }
};
"""


def recorded(settings, colours=""):
    """Gives a script for its units, and what mvddec makes of them."""
    reader = record(f"{scene(frames=2)}{colours} ! mvdenc qp=24 {settings}", "h264")
    return as_script(access_units(Path("stream.h264"))), output_of(f"{reader} ! mvddec")


def test_firefox_keeps_the_gain_of_fusion_and_plays_live():
    streams = [recorded(each) for each in ("layout=rows packing=frame",
                                           "layout=chessboard packing=alternate")]
    plain = recorded("layout=rows packing=frame fusion=lanczos prefilter=0.75")[1]
    with serving() as (_, page):
        *restored, live = in_firefox(f"""
            const videos = [];
            for (const units of [{",".join(units for units, _ in streams)}])
              videos.push(await ({RESTORE})(units));
            const player = new (await import('/mvd.js')).Player({json.dumps(page + "whep")});
            while (player.stats.fused < 10) await new Promise((done) => setTimeout(done, 100));
            return [...videos, player.stats.width];""", TIMEOUT)
    assert live == 320
    original = output_of(scene(frames=2))
    for video, (_, exact) in zip(map(bytes, restored), streams):
        assert psnr(video, original) > psnr(exact, original) - 0.3
        assert psnr(video, exact, chroma=True) > 45
    assert psnr(bytes(restored[0]), original) > psnr(plain, original) + 0.5


@pytest.mark.parametrize("colours", ["", " ! capssetter caps=video/x-raw,colorimetry=1:4:5:1"])
def test_a_range_that_the_decoder_has_stretched_is_not_stretched_twice(browser, colours):
    units, exact = recorded("layout=rows packing=frame", colours)
    shutil.copytree(SITE, "site", ignore=shutil.ignore_patterns("core"))
    worker = Path("site/restore-worker.js")
    worker.write_text(STRETCHING + worker.read_text())
    with served(Path("site").absolute()) as site:
        browser.open(f"{site}/icon.svg")
        video = bytes(browser.value(f"({RESTORE})({units})"))
    assert psnr(video, exact) > 50 and psnr(video, exact, chroma=True) > 50
