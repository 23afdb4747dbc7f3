"""A bad link on loopback, for an RTP receiver's five ports or for SRT's one."""

import math
import random
import sched
import select
import socket
import struct
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

from links import bound, free_port

PORTS = 5
HEADERS = 28
LONGEST_QUEUE = 0.3
SO_TIMESTAMPNS = 35


def arrivals(port):
    """Each packet that waits: the seconds and nanoseconds of its coming, and what `_take` needs."""
    with suppress(BlockingIOError):
        while True:
            packet, [(_, _, stamp)], _, origin = port.recvmsg(65536, 64, socket.MSG_DONTWAIT)
            yield struct.unpack("ll", stamp), port, packet, origin


class BadPath:
    """`loses(count, seconds)` is asked of each video packet, `kbit(seconds)` is the capacity, and
    `is_dead(seconds)` cuts both ways. Time starts with the first video packet. `loses_once` counts
    the packets that are new, so it hits the same ones whenever their repairs come. `loss` is the
    chance that any packet is lost, from the first on, on every port and both ways. A packet
    whose turn comes in a silence waits until `resumes(seconds)`.
    """

    def __init__(self, address, loses=lambda *_: False, kbit=lambda _: 1e6, one_way=0,
                 is_dead=lambda _: False, loses_once=(), loss=0, resumes=lambda at: at,
                 has_way_back=True):
        self._target = int(address.rsplit(":")[-1])
        self._loses, self._kbit, self._one_way, self._is_dead = loses, kbit, one_way, is_dead
        self._loses_once, self._seen = loses_once, set()
        self._loss, self._dice, self._resumes = loss, random.Random(1), resumes
        self._has_way_back = has_way_back
        port = free_port()
        self.address = f"{address.rsplit(':', 1)[0]}:{port}"
        self.dropped, self.video, self.passed = [], [], []
        self.began = self.sender_control = None
        self._stack, self._is_done = ExitStack(), False
        self._offsets = {self._stack.enter_context(bound(port + k)): k for k in range(PORTS)}
        for each in self._offsets:
            each.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._senders, self._free_at, self._waiting = {}, 0, []
        self._later = sched.scheduler()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_done = True
        self._thread.join()
        self._stack.close()

    def recent_kbit(self):
        """Over the last second."""
        since = time.monotonic() - self.began - 1
        return sum(size for at, size in self.passed if at > since) / 125

    def _run(self):
        while not self._is_done:
            wait = self._later.run(blocking=False)
            wait = 0 if self._waiting else wait
            select.select(self._offsets, [], [], 0.05 if wait is None else wait)
            # After a stall, a status must not overtake the video of which it tells. What has come
            # since this moment may have, so it waits for the next turn.
            now = divmod(time.time_ns(), 10**9)
            for port in self._offsets:
                self._waiting += arrivals(port)
            self._waiting.sort(key=lambda each: each[0])
            while self._waiting and self._waiting[0][0] <= now:
                self._take(*self._waiting.pop(0)[1:])

    def _take(self, port, packet, origin):
        offset, now = self._offsets[port], time.monotonic()
        receiver = ("127.0.0.1", self._target + offset)
        self.began = self.began or (now if offset == 0 else None)
        seconds = now - (self.began or now)
        if self._is_dead(seconds) or self._dice.random() < self._loss:
            return
        if origin == receiver:
            if self._has_way_back:
                self._later.enter(self._one_way, 0, port.sendto, (packet, self._senders[offset]))
            return
        self._senders[offset] = origin
        self.sender_control = self._senders.get(1)
        if offset == 0:
            self.video.append(packet)
            is_new = packet[2:4] not in self._seen and packet[8:12] == self.video[0][8:12]
            if is_new:
                self._seen.add(packet[2:4])
            if (is_new and len(self._seen) in self._loses_once
                    or self._loses(len(self.video), seconds)):
                self.dropped.append(len(self.video))
                return
        if self._free_at < now + LONGEST_QUEUE:
            size = len(packet) + HEADERS
            turn = self._resumes(seconds + max(self._free_at - now, 0))
            self._free_at = now - seconds + turn + size / 125 / self._kbit(seconds)
            self.passed.append((seconds, size))
            self._later.enterabs(self._free_at + self._one_way, 0, port.sendto, (packet, receiver))


class ThinRelay(BadPath):
    """For WebRTC, where the receiver calls: what comes back from the port is slowed and lost."""

    def __init__(self, kbit, loses_one_in=math.inf, **more):
        super().__init__("rtp://127.0.0.1:1", lambda count, _: count % loses_one_in == 0,
                         kbit if callable(kbit) else lambda _: kbit, **more)
        self.port, self._sender = int(self.address.rsplit(":")[-1]), None

    @contextmanager
    def to(self, port):
        self._sender = self._senders[0] = ("127.0.0.1", port)
        with self:
            yield

    def _take(self, port, packet, origin):
        if origin != self._sender:
            self._target = origin[1]
        super()._take(port, packet, origin)


@contextmanager
def opened_through(relay, browser, page, start="null"):
    """The page takes the relay for the sender, and waits for UDP however long that takes.

    `start` makes the player, on a page that has none.
    """
    number = browser.open(page, script=f"""
        const set = RTCPeerConnection.prototype.setRemoteDescription;
        RTCPeerConnection.prototype.setRemoteDescription = async function ({{ type, sdp }}) {{
          window.senderPort = Number(sdp.match(/ (\\d+) typ host/)[1]);
          await new Promise((go) => {{ window.go = go; }});
          sdp = sdp.replaceAll(`${{senderPort}} typ`, '{relay.port} typ');
          await set.call(this, {{ type, sdp }});
          while (this.iceConnectionState !== 'connected') await new Promise((go) => setTimeout(go));
        }};""")
    browser.value(start)
    browser.wait("window.go !== undefined")
    with relay.to(browser.value("senderPort")):
        browser.value("go()")
        yield number
