"""Packets that are lost, reordered and doubled."""

import random
import subprocess
import time
from collections import Counter
from dataclasses import replace

import pytest

from driver import HEIGHT, OUT, WIDTH, Gst, Run, digests, play, time_of
from gi.repository import GLib
from streams import coded_numbers, pictures_per_instant

FRAMES, KEY = 120, 6


def payloader(codec):
    return f"rtp{codec}pay mtu=400 seqnum-offset=0 timestamp-offset=0 ssrc=1"


class Link:
    """A stream as packets, and what a receiver makes of it when all goes well."""

    def __init__(self, codec, packing, frames=FRAMES):
        self.units = coded_numbers(codec, packing, frames, "eta-mode=every-frame", key=KEY)
        self.packets = play(self.units, payloader(codec))[0]
        self.clean = digests(play(self.units)[0])
        self.frame_of = []
        pictures = 0
        for packet in self.packets:
            self.frame_of.append(pictures // pictures_per_instant(packing))
            pictures += packet.data[1] >> 7  # The marker bit ends a picture.
        assert pictures == len(self.units) and len(self.clean) == frames

    def check(self, found, arrived):
        """Frames with no loss since their keyframe must be exact. Gives how many there were, and
        the frames from the first of them on that lost nothing themselves."""
        hurt = {frame for k, frame in enumerate(self.frame_of) if k not in arrived}
        exact = [frame for frame in range(len(self.clean))
                 if hurt.isdisjoint(range(frame - frame % KEY, frame + 1))]
        shown = digests(found)
        assert [frame for frame in exact if self.clean[frame] not in shown] == []
        places = [shown.index(self.clean[frame]) for frame in exact]
        assert places == sorted(places)
        # Until its first side data, a receiver cannot tell the stream from an ordinary one.
        for frame in found[places[0]:]:
            assert frame.size == (2 * WIDTH, HEIGHT)
            left, right = frame.numbers()  # In a damaged picture these can be anything.
            assert not (left[0] == right[0] < len(self.clean) and (left[1], right[1]) == (1, 0))
        return len(exact), set(range(exact[0], len(self.clean))) - hurt


def frame_at(pts):
    return (pts + Gst.MSECOND) // time_of(1)


def damage(count, kind, seed):
    """The numbers of the packets that arrive, in their order."""
    chance = random.Random(seed)
    order, burst = [], 0
    for k in range(count):
        if kind == "bursts" and burst == 0 and chance.random() < 0.01:
            burst = chance.randint(2, 8)
        if kind == "random" and chance.random() < 0.05:
            burst = 1
        if burst > 0:
            burst -= 1
            continue
        order += [k, k] if kind == "disorder" and chance.random() < 0.05 else [k]
        if kind == "disorder" and k > 9 and chance.random() < 0.02:
            order.insert(-chance.randint(2, 4), order.pop())
    return order


def test_seeded_damage(codec, packing):
    link = Link(codec, packing)
    for kind in ("random", "bursts", "disorder"):
        for seed in range(3):
            order = damage(len(link.packets), kind, seed)
            # With no jitter buffer, a packet that was overtaken is lost.
            arrived = {k for place, k in enumerate(order) if k > max(order[:place], default=-1)}
            packets = [link.packets[k] for k in order]
            found = play(packets, f"rtp{codec}depay ! mvddec name=dec")[0]
            exact, whole = link.check(found, arrived)
            assert 10 < exact < FRAMES, (kind, seed)
            if packing == "alternate":
                # Until its first side data, a receiver cannot tell it from an ordinary stream.
                ours = [frame for frame in found if frame.size[0] == 2 * WIDTH]
                assert set(digests(ours)) <= set(link.clean), "a damaged instant is shown"
                continue
            # Any instant that came whole is shown, if a stock decoder shows it.
            # With frame threads, what it shows of a damaged stream can differ from run to run.
            decoder = f"avdec_{codec} thread-type=slice"
            stock = play(packets, f"rtp{codec}depay ! {codec}parse ! {decoder}")[0]
            decoded = Counter(frame_at(item.pts) for item in stock)
            ours = play(packets, f'rtp{codec}depay ! mvddec decoder="{decoder}"')[0]
            shown = {frame_at(item.pts) for item in ours}
            assert {k for k in whole if decoded[k] == 1} <= shown


@pytest.mark.parametrize("decoder", ["", "decoder=avdec_{codec}"], ids=["own", "named"])
def test_a_loss_just_before_a_keyframe_costs_nothing_after_it(codec, packing, decoder):
    """The input is not live, so a decoder that is left to choose takes frame threads."""
    link = Link(codec, packing, 4 * KEY)
    receiver = f"rtp{codec}depay ! mvddec name=dec {decoder.format(codec=codec)}"
    ends = [k for k, packet in enumerate(link.packets)
            if packet.data[1] >> 7 and KEY < link.frame_of[k] < 2 * KEY]
    for lost in ends:
        arrived = [k for k in range(len(link.packets)) if k != lost]
        found = play([link.packets[k] for k in arrived], receiver)[0]
        assert link.check(found, set(arrived))[0] > 3 * KEY


def bare_caps(codec):
    """With no parameter sets out of band."""
    return f"media=video,clock-rate=90000,encoding-name={codec.upper()},payload=96"


def test_a_receiver_with_bare_caps_misses_the_first_packets(codec):
    GLib.log_set_always_fatal(GLib.LogLevelFlags.LEVEL_WARNING)
    link = Link(codec, "frame", 3 * KEY)
    caps = f"application/x-rtp,{bare_caps(codec)}"
    for missed in [*({k} for k in range(5)), *(set(range(k)) for k in range(2, 30, 5))]:
        arrived = [k for k in range(len(link.packets)) if k not in missed]
        packets = [replace(link.packets[k], caps=caps) for k in arrived]
        found = play(packets, f"rtp{codec}depay ! mvddec name=dec")[0]
        assert link.check(found, set(arrived))[0] >= KEY, missed


def test_netsim_between_two_processes(codec, packing):
    link = Link(codec, packing, 90)
    with open("packets", "wb") as file:
        for packet in link.packets:
            file.write(len(packet.data).to_bytes(2, "big") + packet.data)
    caps = bare_caps(codec)
    receiver = (f"udpsrc name=udp address=127.0.0.1 port=0 buffer-size=2000000 "
                f"caps=application/x-rtp,{caps} ! rtpjitterbuffer name=jitter latency=200 ! "
                f"rtp{codec}depay ! mvddec ! {OUT}")
    arrived = set()

    def note(_, info):
        arrived.add(int.from_bytes(info.get_buffer().extract_dup(2, 2), "big"))
        return Gst.PadProbeReturn.OK

    with Run(receiver) as run:
        run["jitter"].get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, note)
        subprocess.run(
            f"gst-launch-1.0 -q filesrc location=packets ! application/x-rtp-stream,{caps} ! "
            f"rtpstreamdepay ! identity sleep-time=1000 ! netsim drop-probability=0.02 "
            "duplicate-probability=0.05 delay-probability=0.05 min-delay=2 max-delay=10 ! "
            f"udpsink host=127.0.0.1 port={run['udp'].get_property('port')} sync=false".split(),
            check=True)
        time.sleep(0.3)
        run.pipeline.send_event(Gst.Event.new_eos())
        found = run.finish()
    # netsim takes no seed, so the check follows from which packets came.
    assert link.check(found, arrived)[0] > 0
