#!/usr/bin/python3
"""Sends colour and depth that are numpy arrays, as a camera's own library gives them.

    send_numpy.py RECORDING.mkv
    send_numpy.py rtp://127.0.0.1:5004

The frames here are made up. With pyrealsense2, after rs.align(rs.stream.color), they would be

    sender.send(np.asanyarray(frames.get_color_frame().get_data()),
                depth=np.asanyarray(frames.get_depth_frame().get_data()))
"""

import sys
import time

import numpy as np

import mvd

FPS, FRAMES = 30, 45

if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
    sys.exit(__doc__)
y, x = np.mgrid[:240, :320]
try:
    # OpenCV's and DepthAI's arrays are in BGR.
    with mvd.Sender(sys.argv[1], format="bgr", fps=FPS, bitrate=1500, focal_length=300,
                    centre_x=159.5, centre_y=119.5) as sender:
        for number in range(FRAMES):
            # A red ball at one metre, which casts a hole, passes a blue wall at three.
            ball, shadow = (np.hypot(x - at - 4 * number, y - 120) < 40 for at in (60, 52))
            colour = np.where(ball[..., None], (40, 40, 220), (200, 120, 40)).astype(np.uint8)
            sender.send(colour, depth=np.select([ball, shadow], [1000, 0], 3000).astype(np.uint16))
            time.sleep(1 / FPS)
except mvd.Error as error:
    sys.exit(str(error))
