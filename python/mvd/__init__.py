"""Live stereo, multiview and depth video as numpy arrays, with poses and messages on the way back.

    with mvd.Sender("https://0.0.0.0:8443", "episode.mkv", fps=30, bitrate=4000) as sender:
        sender.send(left, right, time_ns=taken, data=b"joints")
        pose = sender.pose()

    for frame in mvd.Receiver("episode.mkv"):
        frame.views[0], frame.depth, frame.time_ns, frame.data
"""

from ._frames import Format, Frame
from ._library import Error, InvalidInput, Unsupported
from ._poses import Hand, Pose
from ._streams import Receiver, Sender

__all__ = ["Error", "Format", "Frame", "Hand", "InvalidInput", "Pose", "Receiver", "Sender",
           "Unsupported"]
