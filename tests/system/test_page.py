"""The page, in real Chromium. The sender offers loopback alone, so ICE stays there."""

import os
import re
import signal
import tarfile
from pathlib import Path

import numpy as np
import pytest

from links import free_port
from pages import (SHA256, access_units, as_script, canvas_of, enter_headset, has_words, is_colour,
                   launched_page, seen_in_headset, served, serving)
from support import ROOT, TIMEOUT, digest, launch, line_of, output_of, record, run, scene

pytestmark = pytest.mark.xdist_group("browser")
RECORDED = sorted(path.name for path in (ROOT / "tests" / "recorded").glob("*.h264"))
RED, BLUE = (200, 40, 40), (40, 80, 200)


def restored_digest(browser, stream):
    return browser.value(f"""(async () => {{
        const restorer = new (await import('/mvd.js')).Restorer(), frames = [];
        restorer.addEventListener('frame', (event) => frames.push(event.detail.planes));
        {as_script(access_units(stream))}.forEach((unit, k) => restorer.push(unit, k));
        await restorer.finish();
        restorer.close();
        return ({SHA256})(frames);
    }})()""")


def test_every_layout_and_packing_restores_to_the_bytes_of_mvddec(browser):
    streams = [ROOT / "tests" / "recorded" / name for name in RECORDED]
    for number, settings in enumerate(["layout=rows effort=brief", "input-views=3 layout=mixed",
                                       "encoder='x264enc bframes=2' packing=frame"]):
        record(f"{scene('', 486, 122)} ! mvdenc {settings}", "h264")
        streams.append(Path("stream.h264").rename(f"{number}.h264"))
    with served() as site:
        browser.open(f"{site}/icon.svg")
        for stream in streams:
            wanted = output_of(f"filesrc location={stream} ! h264parse ! mvddec ! mvdrawenc y4m=0")
            assert restored_digest(browser, stream) == digest(wanted)[1], stream.name


@pytest.mark.parametrize("query, wire, ahead", [("", "UDP", 0), ("?udp=false", "WebSocket", 0),
                                                ("", "UDP", 400)])
def test_live_frames_are_those_of_mvddec_and_sound_plays(browser, query, wire, ahead):
    with serving("--packing=alternate", "--layout=columns", "--sound=test", f"--look-ahead={ahead}",
                 also="sent.h264") as (sender, page):
        browser.open(page + query)
        browser.value("""void (window.kept = [], mvd.addEventListener('frame',
            ({ detail }) => detail.isFused && kept.push(detail.planes)))""")
        browser.wait("kept.length >= 10 && !document.getElementById('sound').disabled")
        seen = browser.value(f"Promise.all(kept.map((planes) => ({SHA256})([planes])))")
        browser.run("await page.keyboard.press('m')")
        browser.value("""{ const context = new AudioContext();
            window.meter = new AnalyserNode(context, { fftSize: 32768 });
            context.createMediaStreamSource(mvd.sound).connect(meter); null }""")
        browser.wait("""{ const wave = new Float32Array(32768); meter.getFloatTimeDomainData(wave);
            wave.some((each) => each > 0.1) && !speaker.muted && !speaker.paused }""")
        line_of(sender, r".*1 watching, link \d+ of \d+ kbit/s, round trip")
        browser.wait(f"mvd.stats.wire === '{wire}' && mvd.stats.delay > 0")
        assert all(url.startswith(page) for url in browser.run("return requests"))
    video, size = output_of("filesrc location=sent.h264 ! h264parse ! mvddec"), 320 * 120 * 3 // 2
    assert set(seen) <= {digest(video[at:at + size])[1] for at in range(0, len(video), size)}


def two_colours():
    """A red left view and a blue right one."""
    sides = (f"color=0x{bytes(colour).hex()}:160x120:r=15:d=100" for colour in (RED, BLUE))
    run("ffmpeg", "-filter_complex", "{}[l];{}[r];[l][r]hstack".format(*sides), "-preset",
        "ultrafast", "colours.mkv")
    return "colours.mkv"


def shown_after(browser, key):
    browser.run(f"await page.keyboard.press('{key}')")
    browser.wait_frames(5)
    browser.value("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return canvas_of(browser)


def test_the_keyboard_reaches_each_way_of_showing(browser):
    with serving(source=two_colours()) as (_, page):
        browser.open(page)
        both = shown_after(browser, "1")
        assert both.shape == (120, 320, 3)
        assert is_colour(both[:, :150], RED) and is_colour(both[:, 170:], BLUE)
        assert is_colour(shown_after(browser, "2")[:, :150], RED)
        assert is_colour(shown_after(browser, "3")[:, 10:], BLUE)
        assert is_colour(shown_after(browser, "4")[:, 10:150], (88, *BLUE[1:]))
        browser.value("mvd.addEventListener('frame', ({ detail }) => { window.last = detail; })")
        browser.run("await page.keyboard.press('c')")
        # Frames that were on their way are still fused.
        browser.wait("window.last && !last.isFused && !last.isShed")
        fused = browser.value("mvd.stats.fused")
        shown_after(browser, "i")
        assert browser.value("mvd.stats.fused") == fused
        browser.wait("/Rate\\s+[1-9].*Delay.*Loss.*Fusion\\s+off/s.test(panel.innerText)")
        browser.run("await page.selectOption('select', 'vr180'); await page.focus('select')")
        shown_after(browser, "f")
        browser.wait("document.fullscreenElement !== null && projection.value === 'vr180'")


def test_a_tap_that_wakes_the_bar_presses_nothing(browser):
    with served() as site:
        browser.open(f"{site}/index.html", hasTouch=True)
        browser.run("await page.keyboard.press('f')")
        browser.wait("document.fullscreenElement && document.body.classList.contains('idle')")
        pressed = browser.run("""
            const { x, y } = await page.locator('#stats').boundingBox(), pressed = [];
            // The bar would hide again while a busy machine waits.
            await page.evaluate('window.setTimeout = () => 0; null');
            for (const _ of 'ab') {
              await page.touchscreen.tap(x + 20, y + 20);
              pressed.push(await page.getAttribute('#stats', 'aria-pressed'));
            }
            return pressed;""")
        assert pressed == ["false", "true"]


def test_depth_is_shown_with_near_things_red(browser):
    # The scene stands still, so its depth is the same whenever the page has come up.
    launch(f"{scene('', 320, 120, 1)} ! mvdrawenc y4m=true ! filesink location=still.y4m")
    run("ffmpeg", "-i", "still.y4m", "-vf", "loop=-1:1,fps=15", "-t", TIMEOUT, "-preset",
        "ultrafast", "-qp", "0", "still.mkv")
    with serving(source="still.mkv") as (_, page):
        browser.open(f"{page}?show=depth")
        shown, mixed, left = (shown_after(browser, key) for key in "562")
    known = shown.max(axis=2) > 0
    assert np.median(np.abs(mixed - (shown + left) / 2)[known]) < 8
    truth = output_of(f"{scene('view=0 depth=true', 160, 120, 1)},format=GRAY8")
    redness = shown[..., 0] - shown[..., 2]
    assert np.corrcoef(np.frombuffer(truth, np.uint8), redness.ravel())[0, 1] > 0.7


@pytest.mark.parametrize("projection, focal_length", [("flat", 240), ("vr180", 0)])
def test_each_eye_of_a_headset_gets_its_own_view(browser, projection, focal_length):
    with serving(f"--set=focal-length={focal_length}", source=two_colours()) as (_, page):
        browser.open(f"{page}?projection={projection}", headset=True)
        browser.wait_frames(2)
        enter_headset(browser)
        eyes = np.split(seen_in_headset(browser), 2, axis=1)
        for eye, colour in zip(eyes, (RED, BLUE)):
            height, width, _ = eye.shape
            assert is_colour(eye[height // 2, width // 2], colour)
            # The emulator's field of view is 90 degrees from top to bottom.
            lit = (eye.max(axis=2) > 60).sum(axis=1).max()
            assert lit == pytest.approx(height / 2 * 160 / 240 if focal_length else width, abs=3)
        browser.value("headset.quaternion.set(0, 1, 0, 0) && null")
        assert seen_in_headset(browser).max() < 60
        browser.value("headset.activeSession.end()")
        assert shown_after(browser, "1").shape == (120, 320, 3)


def test_gst_launch_alone_serves_the_page(browser):
    with launched_page(env={"XDG_STATE_HOME": os.getcwd()}) as page:
        browser.open(page)
        browser.wait("mvd.stats.fused > 5")


def test_a_headset_dims_a_picture_that_is_not_live_and_says_why(browser):
    with serving(source=two_colours()) as (sender, page):
        browser.open(page, headset=True)
        browser.wait_frames(10)
        enter_headset(browser)
        # The page's own clock stands in for the wait, so that a busy machine cannot lengthen it.
        browser.value("""void mvd.addEventListener('frame', () => {
            const now = Performance.prototype.now.call(performance);
            window.lastFrameAt = now;
            performance.now = () => now; })""")
        browser.wait("window.lastFrameAt > 0")
        live = seen_in_headset(browser)
        assert not has_words(live)
        os.killpg(sender.pid, signal.SIGSTOP)
        try:
            browser.wait("Performance.prototype.now.call(performance) > lastFrameAt + 500")
            browser.value("void (performance.now = () => lastFrameAt + 450)")
            stale = seen_in_headset(browser)
        finally:
            os.killpg(sender.pid, signal.SIGCONT)
        assert all(map(has_words, np.split(stale, 2, axis=1)))
        assert np.median(stale[live > 100]) < 0.3 * np.median(live[live > 100])
        browser.wait_frames(browser.value("mvd.stats.instants") + 2)
        assert np.array_equal(seen_in_headset(browser) > 100, live > 100)


def test_a_headset_that_has_had_no_picture_says_so(browser):
    with served() as site:
        browser.open(f"{site}/index.html", headset=True)
        enter_headset(browser)
        assert all(map(has_words, np.split(seen_in_headset(browser), 2, axis=1)))


def test_viewers_share_a_stream_up_to_the_limit_and_outlive_its_sender(browser):
    at = f"http://127.0.0.1:{free_port()}"
    with serving("--viewers=2", "--key-int-max=100000", at=at) as (_, page):
        for _ in range(2):
            browser.open(page)
            browser.wait_frames(3)
        browser.open(page)
        browser.wait("message.innerText.includes('limit of 2')")
        browser.run("await pages[0].goto('about:blank')")
        browser.wait_frames(3)
    browser.wait("mvd.state === 'waiting' && mvd.message.includes('has ended')", 1)
    with serving(at=at):
        browser.wait_frames(20, 1)


def test_https_needs_the_token(browser):
    with serving("--token=sesame", at="https://127.0.0.1:0",
                 env={"XDG_STATE_HOME": os.getcwd()}) as (_, page):
        browser.open(page)
        browser.wait_frames(3)
        report = device_report(browser)
        assert "in software: yes" in report and "gives: I420" in report and "sesame" not in report
        browser.open(page.replace("sesame", "guess"), isMobile=True,
                     viewport={"width": 390, "height": 700})
        browser.wait("document.body.innerText.includes('needs its token') && innerWidth === 390")


def device_report(browser):
    browser.run("await page.getByRole('button', { name: 'Check this device' }).click()")
    browser.wait("device.open")
    return browser.value("device.querySelector('textarea').value")


@pytest.mark.parametrize("script, words", [
    ("delete window.VideoDecoder", "no WebCodecs"),
    ("delete window.RTCPeerConnection", "no WebRTC"),
    ("WebAssembly.validate = () => false", "SIMD"),
    ("HTMLCanvasElement.prototype.getContext = () => null", "no WebGL 2"),
])
def test_a_browser_is_told_what_it_lacks(browser, script, words):
    with served() as site:
        browser.open(site, script=script)
        browser.wait(f"message.innerText.includes('{words}')")
        assert "Browser: Mozilla" in device_report(browser)


def test_text_from_the_address_stays_text_and_a_phone_has_all_controls(browser):
    with served() as site:
        browser.open(f"{site}/?whep=<img src=x id=planted>", viewport={"width": 360, "height": 640},
                     isMobile=True)
        browser.wait("message.innerText.includes('<img src=x')")
        browser.value("control.hidden = lean.hidden = false, device.remove()")
        assert browser.value("""!document.getElementById('planted') &&
            [...document.querySelectorAll('button, label, select')].every((each) => {
              const box = each.getBoundingClientRect();
              return box.left >= 0 && box.right <= 360 && box.bottom <= 640 && box.height >= 36;
            })""")


def test_another_servers_error_page_is_shown_as_its_status(browser):
    with served() as site:
        browser.open(f"{site}/")
        browser.wait("message.innerText.startsWith('The server answers 501.')")


def test_an_older_chromium_plays_by_its_own_kind_of_transform(browser):
    with serving() as (_, page):
        browser.open(page, script="delete window.RTCRtpScriptTransform")
        browser.wait_frames(20)


def test_a_device_that_is_behind_sheds_fusion_and_leaves_scaling_to_the_gpu(browser):
    record(f"{scene(frames=300)} ! mvdenc scale-x=4 scale-y=4 qp=36", "h264")
    with served() as site:
        browser.open(f"{site}/icon.svg")
        first, *_, last = browser.value(f"""(async () => {{
            const restorer = new (await import('/mvd.js')).Restorer(), frames = [];
            restorer.addEventListener('frame',
              ({{ detail }}) => frames.push({{ ...detail, planes: 0 }}));
            await restorer.ready;
            const port = restorer.openPort();
            for (const [k, bytes] of {as_script(access_units(Path("stream.h264")))}.entries()) {{
              const cameAt = performance.timeOrigin + performance.now() - 150;
              port.postMessage({{ unit: {{ bytes, time: 33 * k, cameAt }} }});
              await new Promise((done) => setTimeout(done, 33));
              if (frames.at(-1)?.isShed) break;
            }}
            return frames;
        }})()""")
    assert first["isFused"] and first["width"] == 640
    assert last["isShed"] and (last["width"], last["fullWidth"]) == (320, 640)


def test_pictures_that_a_keyframe_has_overtaken_are_left_out(browser):
    with served() as site:
        browser.open(f"{site}/icon.svg")
        times = browser.value("""(async () => {
            let take;
            const { port1, port2 } = new MessageChannel(), times = [];
            const ended = new Promise((done) => {
              port1.onmessage = ({ data }) => times.push(data.unit.time) === 4 && done();
            });
            await import('/tap-worker.js');
            const readable = new ReadableStream({ start: (source) => { take = source; } });
            onmessage({ data: { tap: { readable, writable: new WritableStream() }, port: port2 } });
            for (const time of [0, 1, 4, 2, 3, 5]) {
              take.enqueue({ type: time % 4 ? 'delta' : 'key', data: new ArrayBuffer(1),
                getMetadata: () => ({ rtpTimestamp: (2 ** 32 - 200 + 90 * time) >>> 0 }) });
            }
            await ended;
            return times;
        })()""")
    assert times == [0, 1, 4, 5]


def test_nothing_is_shown_from_a_keyframe_that_has_lost_its_side_data(browser):
    record(f"{scene(frames=9)} ! mvdenc qp=30 key-int-max=3 layout=rows packing=frame", "h264")
    units = access_units(Path("stream.h264"))
    units[3] = re.sub(b"\0\0\1\6.*?(?=\0\0\1)", b"", units[3], flags=re.S)
    with served() as site:
        browser.open(f"{site}/icon.svg")
        times = browser.value(f"""(async () => {{
            const restorer = new (await import('/mvd.js')).Restorer(), times = [];
            restorer.addEventListener('frame', (event) => times.push(event.detail.time));
            {as_script(units)}.forEach((unit, k) => restorer.push(unit, k));
            await restorer.finish();
            return times;
        }})()""")
    assert [time for time in times if time > 2] == [6, 7, 8]


def test_the_packed_module_has_types_and_gives_a_texture(browser):
    run("npm", "pack", "--silent", ROOT / "web")
    with tarfile.open(next(Path().glob("mvd-player-*.tgz"))) as packed:
        packed.extractall("node_modules")
    Path("node_modules/package").rename("node_modules/mvd-player")
    Path("use.mts").write_text("import { Player } from 'mvd-player';\n"
                               "const text: string = new Player('a').stats.instants;\n")
    checked = run(ROOT / "web/node_modules/.bin/tsc", "--noEmit", "--strict", "--module",
                  "nodenext", "use.mts", status=2).stdout
    assert re.fullmatch(r"use.mts\(2,7\).*'number' is not assignable.*\n", checked)
    Path("index.html").write_text("<!doctype html>")
    with served(Path.cwd()) as site, serving(source=two_colours()) as (_, page):
        browser.open(site)
        right = browser.value(f"""(async () => {{
            const {{ Player, ViewTexture }} = await import('/node_modules/mvd-player/dist/mvd.js');
            const gl = new OffscreenCanvas(1, 1).getContext('webgl2'), view = new ViewTexture(gl);
            const player = new Player('{page}whep');
            const event = await new Promise((got) => player.addEventListener('frame', got));
            view.update(event.detail, 'right');
            gl.bindFramebuffer(gl.FRAMEBUFFER, gl.createFramebuffer());
            gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D,
              view.texture, 0);
            const pixel = new Uint8Array(4);
            gl.readPixels(80, 60, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
            return [...pixel];
        }})()""")
        assert is_colour(right[:3], BLUE)
        browser.open(f"{page}example.html")
        browser.wait("document.querySelector('p').innerText.startsWith('playing')")
