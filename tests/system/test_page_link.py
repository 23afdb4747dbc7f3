"""The page's link, in real Chromium, on bad paths. They all stay on loopback."""

from pathlib import Path

import pytest

from links import free_port, is_bound
from pages import SHA256, serving
from path import ThinRelay, opened_through
from support import TIMEOUT, digest, line_of, output_of, started, wait_until

pytestmark = pytest.mark.xdist_group("browser")


def test_the_rate_follows_a_thin_link_and_losses_are_mended(browser):
    with serving("--size=640x240", "--bitrate=1500") as (sender, page):
        with opened_through(ThinRelay(kbit=400, loses_one_in=50), browser, page):
            line_of(sender, r".*1 watching, link \d+ of [23]\d\d kbit/s")
            browser.wait_frames(60)
            browser.wait("mvd.stats.loss > 0 && mvd.stats.frameRate > 10 && mvd.stats.rate < 420")


def test_outages_are_mended_with_no_keyframe_and_every_frame_is_exact(browser):
    relay = ThinRelay(kbit=5000, is_dead=lambda seconds: seconds > 2 and seconds % 1 < 0.3)
    with serving("--layout=full", "--packing=frame", "--key-int-max=100000", "--encodes=1",
                 also="sent.h264") as (_, page), opened_through(relay, browser, page):
        browser.value("""void (window.kept = [], window.gaps = 0, mvd.addEventListener('frame',
            ({ detail: { time, planes, isFused } }) => {
              gaps += time - window.last > 150;
              window.last = time;
              if (isFused) kept.push(planes);
            }))""")
        browser.wait("gaps >= 4 && kept.length > 40")
        seen = browser.value(f"Promise.all(kept.map((planes) => ({SHA256})([planes])))")
    assert b"mvdM" in Path("sent.h264").read_bytes(), "the encoder forgot pictures"
    video, size = output_of("filesrc location=sent.h264 ! h264parse ! mvddec"), 320 * 120 * 3 // 2
    assert set(seen) <= {digest(video[at:at + size])[1] for at in range(0, len(video), size)}


@pytest.mark.parametrize("script", [
    "RTCPeerConnection.prototype.setRemoteDescription = async () => {}",
    "RTCPeerConnection.prototype.createOffer = () => new Promise(() => {})",
    "delete window.RTCPeerConnection",
], ids=["no UDP", "no offer", "no WebRTC"])
def test_it_falls_back_to_a_websocket_and_takes_one_seat(browser, script):
    with serving("--viewers=1", "--token=a", at="https://127.0.0.1:0",
                 env={"XDG_STATE_HOME": str(Path.cwd())}) as (_, page):
        browser.open(page, script=script)
        browser.wait("mvd.stats.instants > 5 && mvd.stats.wire === 'WebSocket'")


def test_a_slow_viewer_does_not_slow_a_fast_one(browser):
    with serving("--size=480x180", "--bitrate=2000") as (_, page):
        with opened_through(ThinRelay(kbit=3000), browser, page) as fast, \
                opened_through(ThinRelay(kbit=300), browser, page) as slow:
            browser.wait("mvd.stats.instants > 100 && mvd.stats.rate < 320", slow)
            before = browser.value("mvd.stats.instants", slow)
            browser.wait("mvd.stats.rate > 700", fast)
            browser.wait(f"mvd.stats.instants > {before + 30} && mvd.stats.wire === 'UDP'", slow)
            browser.wait("mvd.stats.rate > 700", fast)


def test_one_who_comes_late_gets_no_backlog_of_silence(browser):
    line = ("videotestsrc is-live=true timestamp-offset={0} ! video/x-raw,width=320,height=120 ! "
            "mvdenc bitrate=200 ! mvdsink name=out uri=http://127.0.0.1:0 "
            "audiotestsrc is-live=true timestamp-offset={0} ! out.sound").format(3600 * 10**9)
    with started("timeout", "--foreground", TIMEOUT, "gst-launch-1.0", *line.split()) as sender:
        browser.open(next(said for said in sender.stdout if "Watch at" in said).split()[-1]
                     + "?udp=false")
        browser.wait("mvd.stats.instants > 10 && mvd.stats.rate > 0")
        assert browser.value("mvd.stats.rate") < 500


def test_a_viewer_with_no_direct_way_comes_through_turn(browser):
    port, first = free_port(), free_port()
    with started("turnserver", "-n", "--no-cli", "--no-tls", "--no-dtls", "--no-tcp", "-a",
                 "--user=me:sesame", "--realm=test", "--allow-loopback-peers", "--userdb=turn.db",
                 "--log-file=turn.log", "--no-stdout-log", "--pidfile=turn.pid", "-L", "127.0.0.1",
                 "-E", "127.0.0.1", "-p", port, "--min-port", first, "--max-port", first + 5):
        wait_until(lambda: is_bound(port, "udp"))
        with serving(f"--turn=turn://me:sesame@127.0.0.1:{port}") as (_, page):
            browser.open(page, script="""
                const configure = RTCPeerConnection.prototype.setConfiguration;
                RTCPeerConnection.prototype.setConfiguration = function (given) {
                  configure.call(this, { ...given, iceTransportPolicy: 'relay' });
                };""")
            browser.wait("mvd.stats.instants > 5 && mvd.stats.wire === 'UDP'")
