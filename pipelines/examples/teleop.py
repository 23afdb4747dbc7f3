#!/usr/bin/env python3
"""A rendered rig turns with a headset, and its episode is read back with times and state.

    teleop.py https://0.0.0.0:8443 episode.mkv

Open the address after "Take control at" in the headset, and enter VR. The right trigger ends it.
"""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray

import mvd

FPS, WIDTH, HEIGHT, FOCAL_LENGTH, BASELINE = 30, 320, 240, 230, 0.06
Y, X = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
RAYS = np.dstack([X - WIDTH / 2, HEIGHT / 2 - Y, np.full_like(X, -FOCAL_LENGTH)])
WALLS = np.array([[210, 70, 60], [70, 170, 90], [150, 150, 160],  # Left, right, floor,
                  [225, 225, 215], [60, 110, 210], [220, 190, 70]])  # ceiling, ahead, behind.


def render(turn: NDArray[np.float32], side: float) -> NDArray[np.uint8]:
    """One camera's view of a tiled room that reaches 2 metres each way."""
    eye, rays = turn[:, 0] * side * BASELINE, RAYS @ turn.T + 1e-6
    reach = (2 * np.sign(rays) - eye) / rays
    axis = reach.argmin(axis=2)[..., None]
    hit = eye + rays * np.take_along_axis(reach, axis, 2)
    wall = 2 * axis + (np.take_along_axis(rays, axis, 2) > 0)
    is_dark = np.floor(2.9 * hit).sum(axis=2, keepdims=True) % 2
    return np.asarray(WALLS[wall[..., 0]] * (1 - 0.3 * is_dark), np.uint8)


if len(sys.argv) != 3:
    sys.exit(__doc__)
address, episode = sys.argv[1:]
turn = np.eye(3, dtype=np.float32)
with mvd.Sender(address, episode, fps=FPS, bitrate=1500, focal_length=FOCAL_LENGTH) as sender:
    while True:
        taken = time.time_ns()
        pose = sender.pose()
        if pose is not None:  # With none, the rig holds still.
            turn = pose.head[:3, :3]
            if pose.right.buttons is not None and pose.right.buttons[0] > 0.5:
                break
        state = {"yaw": float(np.degrees(np.arctan2(turn[0, 2], turn[2, 2]))),
                 "seen": pose and pose.frame_time_ns}
        sender.send(render(turn, -0.5), render(turn, 0.5), time_ns=taken, data=json.dumps(state))
        time.sleep(max(1 / FPS - (time.time_ns() - taken) / 1e9, 0))

for frame in mvd.Receiver(episode):
    middle = frame.views[0][HEIGHT // 2, WIDTH // 2].tolist()
    print(json.dumps({"time_ns": frame.time_ns, "middle": middle} | json.loads(frame.data)))
