"""RTSP lets in only those who have the password, and no command shows a secret."""

import pytest

from links import SMALL, free_port, has_frames
from support import bounded, command, interrupt, port_of, run, started, wait_until

SEND, RECEIVE = command("send"), command("receive")
PASSWORD, ESCAPED = "p@ss/w0rd:x", "p%40ss%2Fw0rd%3Ax"
VARIABLE = {"MVD_RTSP_PASSWORD": PASSWORD}


@pytest.mark.parametrize("login, env", [(f"rig:{PASSWORD}@", {}), ("rig@", VARIABLE),
                                        ("", VARIABLE)],
                         ids=["in the address", "user alone", "variable alone"])
def test_the_password_is_enforced(login, env):
    user = "rig" if login else "mvd"
    with started(SEND, "test", f"rtsp://{login}127.0.0.1:0/rig", *SMALL, env=env) as sender:
        place = f"127.0.0.1:{port_of(sender)}/rig"
        for tried, status in (("", 1), (f"{user}:wrong@", 1), (f"{user}:{ESCAPED}@", 0)):
            found = run("ffprobe", "-rtsp_transport", "tcp", "-analyzeduration", "1",
                        f"rtsp://{tried}{place}", status=status)
            assert ("401" if status else "h264") in found.stderr
        refusal = run(RECEIVE, f"rtsp://{user}:w0rd@{place}", "null", status=1).stderr
        assert "Unauthorized" in refusal and "w0rd" not in refusal
        with bounded("receive", f"rtsp://{login}{place}", "got.yuv", env=env) as receiver:
            wait_until(lambda: has_frames("got.yuv", 3) or receiver.poll() is not None)
            said = interrupt(receiver).stderr
        assert has_frames("got.yuv", 3) and "w0rd" not in said + interrupt(sender).stderr


@pytest.mark.parametrize("words, status", [
    ([RECEIVE, "{}:8554/rig", "null", "--print"], 0),
    ([SEND, "{}:8554/rig", "out.ts", "--print"], 0),
    ([SEND, "test", "{}/no-port"], 1),
    ([RECEIVE, "a.ts", "null", "{}"], 2),
], ids=["receive", "send", "mistake", "usage"])
def test_it_is_never_printed(words, status):
    address = f"rtsp://rig:{PASSWORD}@127.0.0.1"
    result = run(*(str(word).format(address) for word in words), status=status)
    said = result.stdout + result.stderr
    assert "127.0.0.1" in said and "w0rd" not in said
    assert status or "MVD_LOGIN_PASSWORD" in result.stdout


@pytest.mark.parametrize("address, option, variable", [
    ("srt://127.0.0.1:{}?passphrase=long-w0rd-here", None, "MVD_SRT_PASSPHRASE"),
    ("srt://127.0.0.1:{}?streamid=publish:rig:me:w0rd", None, "MVD_SRT_STREAM_ID"),
    ("rtmp://127.0.0.1:{}/live/key-w0rd", None, "MVD_RTMP_KEY"),
    ("rtp://127.0.0.1:{}", "--srtp-key=" + 10 * "w0rd", "MVD_SRTP_KEY"),
    ("http://127.0.0.1:{}", "--token=w0rd", "MVD_WEB_TOKEN"),
    ("http://127.0.0.1:{}", "--turn=turn://me:w0rd@127.0.0.1:2", "MVD_TURN_PASSWORD"),
])
def test_a_printed_line_has_a_variable_for_each_secret(address, option, variable):
    line = run(SEND, "test", address.format(free_port()), *filter(None, [option]), "--print")
    assert "w0rd" not in line.stdout + line.stderr
    # With the variable empty, the stream would go out unguarded.
    assert variable in run("sh", "-c", line.stdout, env={variable: ""}, status=2).stderr


@pytest.mark.parametrize("source", ["https://127.0.0.1:2/list.m3u8?token=w0rd-here",
                                    "rtsp://rig:123/w0rd@127.0.0.1:2/rig"])
def test_a_source_keeps_its_secret(source):
    line = run(RECEIVE, source, "null", "--print")
    assert "127.0.0.1" in line.stdout and "w0rd" not in line.stdout + line.stderr


def test_a_user_needs_a_password():
    assert "MVD_RTSP_PASSWORD" in run(SEND, "test", "rtsp://rig@127.0.0.1:0/rig", status=1).stderr
