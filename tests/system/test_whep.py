"""Who the sender's server lets in, and what it takes."""

import http.client
import os
import re
import socket
import ssl
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest

from links import free_port
from pages import serving
from support import command, line_of, run

SDP = {"Content-Type": "application/sdp"}
OFFER = "\r\n".join([
    "v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "t=0 0", "a=group:BUNDLE 0",
    "m=video 9 UDP/TLS/RTP/SAVPF 96", "c=IN IP4 0.0.0.0", "a=ice-ufrag:abcd",
    "a=ice-pwd:" + "p" * 24, "a=fingerprint:sha-256 " + ":".join(["AB"] * 32), "a=setup:actpass",
    "a=mid:0", "a=recvonly", "a=rtcp-mux", "a=rtpmap:96 H264/90000",
    "a=fmtp:96 packetization-mode=1;profile-level-id=42e01f", ""])


def ask(page, method, path, body=None, headers={}, context=None):
    place = urlsplit(page).netloc
    link = (http.client.HTTPSConnection(place, timeout=30, context=context) if context
            else http.client.HTTPConnection(place, timeout=30))
    link.request(method, path, body, headers)
    response = link.getresponse()
    response.text = response.read().decode(errors="replace")
    link.close()
    return response


def test_a_session_begins_and_ends_and_needs_the_token():
    with serving(env={"MVD_WEB_TOKEN": "sesame"}) as (sender, page):
        line_of(sender, r"\d+ frames")
        bearer = {"Authorization": "Bearer sesame"}
        for headers in ({}, {"Authorization": "Bearer s\xe9same"}):
            assert ask(page, "POST", "/whep", OFFER, SDP | headers).status == 401
        assert ask(page, "GET", "/index.html").status == 401
        answer = ask(page, "POST", "/whep", OFFER, SDP | bearer)
        assert answer.status == 201 and "a=sendonly" in answer.text
        assert re.findall("a=fmtp:96.*", answer.text) == re.findall("a=fmtp:96.*", OFFER)
        assert set(re.findall(r"(\S+) \d+ typ", answer.text)) == {"127.0.0.1"}
        assert ask(page, "OPTIONS", "/whep", headers=bearer).getheader("Link") is None
        resource = answer.getheader("Location")
        assert answer.getheader("ETag") and ask(page, "GET", "/whep", headers=bearer).status == 204
        assert ask(page, "PATCH", resource, headers=bearer).status == 405
        assert ask(page, "DELETE", resource).status == 401
        assert ask(page, "DELETE", resource, headers=bearer).status == 200


def test_one_connection_serves_the_whole_start_in_the_smallest_coding():
    with serving("--no-token") as (_, page):
        link = http.client.HTTPConnection(urlsplit(page).netloc, timeout=30)
        sizes = {}
        for coding in ("identity", "gzip", "gzip, br"):
            link.request("OPTIONS", "/whep")
            assert link.getresponse().read() == b""
            link.request("GET", "/core.wasm", headers={"Accept-Encoding": coding})
            response = link.getresponse()
            sizes[response.getheader("Content-Encoding")] = len(response.read())
        link.close()
    assert sizes["br"] < sizes["gzip"] < sizes[None]


def test_bad_requests_are_refused_and_take_no_seat():
    with serving("--viewers=1") as (sender, page):
        line_of(sender, r"\d+ frames")
        for path in ("/../meson.build", "/%2e%2e%2fbuild.ninja", "//etc/passwd", "/core/0.o"):
            assert ask(page, "GET", path).status == 404
        assert ask(page, "POST", "/whep", OFFER).status == 415
        assert ask(page, "POST", "/whep", None, SDP | {"Content-Length": "70000"}).status == 413
        for body in (b"\xff", "hello", OFFER.replace("H264", "VP8"), OFFER + OFFER,
                     OFFER.replace("a=fingerprint", "a=other"), OFFER.replace("a=ice", "a=")):
            assert ask(page, "POST", "/whep", body, SDP).status == 400
        for headers in ({"Origin": "https://example.com"}, {"Host": "example.com"}):
            assert ask(page, "POST", "/whep", OFFER, SDP | headers).status == 403
        assert ask(page, "POST", "/whep", OFFER, SDP).status == 201
        assert ask(page, "POST", "/whep", OFFER, SDP).status == 503


def test_idle_connections_are_limited_and_keep_nobody_out():
    with serving() as (sender, page), ExitStack() as idle:
        line_of(sender, r"\d+ frames")
        first, *_ = [
            idle.enter_context(socket.create_connection(("127.0.0.1", urlsplit(page).port)))
            for _ in range(100) if ask(page, "GET", "/icon.svg").status == 200
        ]
        assert ask(page, "POST", "/whep", OFFER, SDP).status == 201
        first.settimeout(30)
        assert first.recv(1) == b""


def test_only_the_invited_hear_of_the_relay():
    with serving("--token=a", "--stun=127.0.0.1:1",
                 "--turn=turn://me:p%40ss@127.0.0.1:2") as (_, page):
        assert ask(page, "OPTIONS", "/whep").getheader("Link") is None
        assert ask(page, "OPTIONS", "/whep?token=a").getheader("Link") == (
            '<stun:127.0.0.1:1>; rel="ice-server", '
            '<turn:127.0.0.1:2>; rel="ice-server"; username="me"; credential="p@ss"')


def test_the_udp_port_can_be_fixed_and_offered_at_a_public_address():
    port = free_port()
    with serving(f"--udp-port={port}", "--viewers=1",
                 "--public-address=127.0.0.9") as (sender, page):
        assert page.startswith("http://127.0.0.9:")
        line_of(sender, r"\d+ frames")
        answer = ask(page.replace("127.0.0.9", "127.0.0.1"), "POST", "/whep", OFFER, SDP).text
    assert set(re.findall(r"(\S+) (\d+) typ", answer)) == {
        ("127.0.0.1", str(port)), ("127.0.0.9", str(port))}


def opened_socket(page, query=""):
    """Gives the reply's first line and the connection, as a file."""
    with socket.create_connection(("127.0.0.1", urlsplit(page).port), timeout=30) as link:
        stream = link.makefile("rwb")
    stream.write(f"GET /whep{query} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\n"
                 "Connection: keep-alive, Upgrade\r\nSec-WebSocket-Version: 13\r\n"
                 f"Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode())
    stream.flush()
    return list(iter(stream.readline, b"\r\n"))[0], stream


def test_a_websocket_needs_the_token_and_a_seat():
    with serving("--token=a", "--viewers=1") as (sender, page):
        line_of(sender, r"\d+ frames")
        assert b"401" in opened_socket(page)[0]
        _, first = opened_socket(page, "?token=a")
        assert first.read(1) == b"\x82", "a binary message"
        _, second = opened_socket(page, "?token=a")
        assert b"limit of 1" in second.read(second.read(2)[1])


def test_the_certificate_is_kept_or_is_the_users():
    kept = Path("mvd/certificate.pem")
    for options, state in (((), os.getcwd()), ((), os.getcwd()), (["--tls-cert", kept], "/absent")):
        with serving(*options, at="https://127.0.0.1:0",
                     env={"XDG_STATE_HOME": state}) as (_, page):
            Path("first.pem").exists() or Path("first.pem").write_bytes(kept.read_bytes())
            trust = ssl.create_default_context(cafile="first.pem")
            assert ask(page, "GET", "/", context=trust).status == 200
    assert kept.stat().st_mode & 0o077 == 0


def test_the_qr_code_holds_the_address():
    errors = run(command("send"), "test", "http://127.0.0.1:0", "--token=sesame",
                 "--frames=1").stderr
    halves = {"█": (1, 1), "▀": (1, 0), "▄": (0, 1)}
    rows = [[halves.get(letter, (0, 0))[half] for letter in line]
            for line in errors.splitlines() if line.startswith("█") for half in (0, 1)]
    picture = np.pad(np.array(rows, np.uint8), 4, constant_values=1).repeat(6, 0).repeat(6, 1) * 255
    Path("code.pgm").write_bytes(cv2.imencode(".pgm", picture)[1].tobytes())
    assert run("zbarimg", "-q", "--raw", "--nodbus", "code.pgm").stdout.strip() == re.search(
        r"Watch at (.*sesame)", errors)[1]


@pytest.mark.parametrize("words, cause", [
    (["http://127.0.0.1:0", "--codec=h265"], "h264 only"),
    (["http://127.0.0.1:0", "--token=a b"], "letters"),
    (["https://127.0.0.1:0", "--tls-cert=absent.pem"], "absent.pem"),
    (["http://127.0.0.1:80/upload.ts"], "its own page"),
])
def test_mistakes_are_named(words, cause):
    assert cause in run(command("send"), "test", *words, status=1).stderr
