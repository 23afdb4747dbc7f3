"""The way back from the page, in real Chromium with an emulated headset."""

import json
import os
import re
import sys
import time
from itertools import count

import numpy as np
import pytest

from pages import enter_headset, has_words, is_colour, seen_in_headset
from programs import (BLUE, EPOCH, FPS, GREEN, RED, YELLOW, data_of, found, mvd, send_numbered,
                      sending)
from support import ROOT, TIMEOUT, finish, line_of, started

pytestmark = pytest.mark.xdist_group("browser")
PANELS = "[...document.querySelectorAll('[aria-label^=Panel]')]"
LISTEN = """void (window.heard = [], mvd.control.addEventListener('message',
    ({ detail }) => heard.push(new TextDecoder().decode(detail))))"""


def turn_head(browser, degrees):
    half = np.radians(degrees) / 2
    browser.value(f"void headset.quaternion.set(0, {np.sin(half)}, 0, {np.cos(half)})")


def press(browser, name, page=-1):
    browser.run(f"await pages.at({page}).getByRole('button', {{ name: '{name}' }}).press('Enter')")


def test_the_example_turns_its_rig_with_the_head_and_reads_its_episode_back(browser):
    example = ROOT / "pipelines" / "examples" / "teleop.py"
    assert len(example.read_text().splitlines()) < 60

    def wait_for_wall(channel):
        def middle():
            eye = np.split(seen_in_headset(browser), 2, axis=1)[0]
            return eye[eye.shape[0] // 2, eye.shape[1] // 2]
        found(lambda: (seen := middle())[channel] > 1.5 * np.delete(seen, channel).max())

    began = time.time_ns()
    with started("timeout", "--foreground", TIMEOUT, sys.executable, example, "http://127.0.0.1:0",
                 "episode.mkv") as rig:
        browser.open(line_of(rig, "Take control at").split()[-1], headset=True)
        browser.wait_frames(2)
        enter_headset(browser)
        browser.wait("mvd.control.state === 'granted'")
        wait_for_wall(channel=2)
        turn_head(browser, 90)
        wait_for_wall(channel=0)
        browser.value("void headset.controllers.right.updateButtonValue('trigger', 1)")
        rows = [json.loads(line) for line in finish(rig).stdout.splitlines()]
    times = [row["time_ns"] for row in rows]
    assert began < times[0] and times == sorted(set(times)) and times[-1] < time.time_ns()
    assert [rows[0]["yaw"], rows[-1]["yaw"]] == pytest.approx([0, 90], abs=0.1)
    for row in rows:
        assert np.argmax(row["middle"]) == (0 if row["yaw"] > 45 else 2)
        assert row["seen"] is None or (row["seen"] in times and row["seen"] < row["time_ns"])
    assert any(row["seen"] for row in rows)


@pytest.mark.parametrize("query, wire", [("?udp=true", "UDP"), ("?udp=false", "WebSocket")])
def test_poses_and_messages_take_either_wire(browser, query, wire):
    with sending("http://127.0.0.1:0", control=True) as sender:
        browser.open(found(lambda: sender.url) + query, headset=True)
        browser.value(LISTEN)
        browser.wait(f"mvd.stats.wire === '{wire}' && mvd.control.state === 'open'")
        browser.wait_frames(2)
        assert sender.pose() is None
        browser.value("""void (headset.position.set(0.1, 1.6, -0.2),
            headset.controllers.left.position.set(-0.25, 1.5, -0.5),
            headset.controllers.left.updateAxes('thumbstick', 0.5, -1),
            headset.controllers.right.updateButtonValue('squeeze', 0.75))""")
        enter_headset(browser)
        pose = found(lambda: (newest := sender.pose()) and newest.left.aim is not None and newest)
        reach = pose.left.aim[:3, 3] - pose.head[:3, 3]
        assert reach == pytest.approx([-0.35, -0.1, -0.3], abs=1e-3)
        assert pose.left.axes == pytest.approx([0, 0, 0.5, -1], abs=1e-3)
        assert pose.right.buttons[:2] == pytest.approx([0, 0.75], abs=1e-3)
        assert pose.right.joints is None and 0 <= pose.frame_time_ns - EPOCH < 10000
        browser.value("void (headset.primaryInputMode = 'hand')")
        joints = found(lambda: (newest := sender.pose()) and newest.right.joints is not None
                       and newest).right.joints[:, :3, 3]
        assert 0.1 < np.linalg.norm(joints[14] - joints[0]) < 0.25  # From wrist to fingertip.

        texts = ["", "grüß", "x" * 16384, *map(str, range(20))]
        browser.value(f"Promise.all({json.dumps(texts)}.map((text) => mvd.control.send(text)))")
        assert [sender.receive_message(TIMEOUT).decode() for _ in texts] == texts
        assert all(map(sender.send_message, texts))
        browser.wait(f"heard.length === {len(texts)}")
        assert browser.value("heard") == texts
        assert "limit is 16384" in browser.value(
            "mvd.control.send('x'.repeat(16385)).catch((error) => error.message)")

        browser.value("void (headset.primaryInputMode = 'controller', headset.recenter())")
        browser.wait("mvd.control.state === 'open'")
        for value in (1, 0):
            browser.value(f"void headset.controllers.right.updateButtonValue('trigger', {value})")
            seen_in_headset(browser)
        browser.wait("mvd.control.state === 'granted'")

        browser.value("headset.activeSession.end()")
        browser.wait("mvd.control.state === 'open'")
        found(lambda: sender.pose() is None)


def test_poses_stop_while_the_picture_stands_still(browser):
    with mvd.Sender("http://127.0.0.1:0", fps=FPS, quiet=True) as sender:
        numbers = count()

        def next_pose():
            send_numbered(sender, next(numbers))
            time.sleep(1 / FPS)
            return sender.pose()

        next_pose()
        browser.open(found(lambda: sender.url), headset=True)
        enter_headset(browser)
        found(next_pose)
        found(lambda: sender.pose() is None)
        assert browser.value("mvd.control.state") == "granted"
        found(next_pose)


def test_one_viewer_with_the_token_has_control_at_a_time(browser, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", os.getcwd())
    with sending("https://127.0.0.1:0", control=True, control_token="open-sesame") as sender:
        address = found(lambda: sender.control_url)
        assert "open-sesame" in address and "open-sesame" not in sender.url
        for each in (sender.url, re.sub("open-sesame", "a-wild-guess", address), address, address):
            browser.open(each)
            browser.wait("window.mvd?.control.state === 'open'")
        watcher, guesser, first, second = range(4)
        assert not browser.run("return pages[0].getByRole('button', { name: 'Control' }).count()")
        browser.value("mvd.control.take()", watcher)
        browser.wait("mvd.control.state === 'refused'", watcher)
        for page, words in ((guesser, "token is wrong"), (first, "You have control"),
                            (second, "Another viewer has control")):
            press(browser, "Control", page)
            browser.wait(f"document.body.innerText.includes('{words}')", page)
        assert "Only the viewer who has control" in browser.value(
            "mvd.control.send('stop').catch((error) => error.message)", second)
        browser.run(f"await pages[{first}].goto('about:blank')")
        browser.wait("mvd.control.state === 'granted' || mvd.control.take('open-sesame')", second)
        browser.value("mvd.control.send('go')", second)
        assert sender.receive_message(TIMEOUT) == b"go"


def test_the_page_has_times_data_and_panels_and_sends_nothing_unasked(browser):
    with sending("http://127.0.0.1:0") as sender:
        browser.open(found(lambda: sender.url), headset=True)
        browser.value("""void (window.kept = [], mvd.addEventListener('frame', ({ detail }) =>
            kept.push([String(detail.captureTime), [...detail.data]])))""")
        browser.wait(f"kept.length > 5 && {PANELS}.filter((each) => each.width < 99).length > 1")
        for taken, data in browser.value("kept"):
            assert bytes(data) == data_of(int(taken) - EPOCH)
        shown = browser.value(PANELS + """.map((each) => {
            const copy = new OffscreenCanvas(1, 1).getContext('2d');
            copy.drawImage(each, 0, 0, 1, 1);
            const [red, green, blue] = copy.getImageData(0, 0, 1, 1).data;
            return [each.width, each.height, red, green, blue]; })""")
        assert [each[:2] for each in shown] == [[96, 72], [51, 77]]
        assert is_colour([each[2:] for each in shown], [GREEN, YELLOW])

        def shows_all(with_words):
            """A picture that a busy machine has let stand still is dimmed, and so does not."""
            eyes = np.split(seen_in_headset(browser), 2, axis=1)
            return all(has_words(eye) == with_words
                       and (np.abs(eye - colour).max(axis=2) < 8).sum() > 500
                       for eye, own in zip(eyes, (RED, BLUE)) for colour in (own, GREEN, YELLOW))

        enter_headset(browser)
        found(lambda: shows_all(with_words=False))
        assert browser.value("mvd.control.state") == "off"
        # The first call asks for control, and then the headset says that it is sending.
        found(sender.pose)
        found(lambda: shows_all(with_words=True))
