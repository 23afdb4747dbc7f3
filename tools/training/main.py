"""Trains a weight set for fusion=wiener and fusion=learned.

The sender then takes weight-set=NAME, and both ends need NAME.weights in a folder that
MVD_WEIGHTS_PATH names. Run `tools/setup train` first.
"""

import argparse
import copy
import os
import re
import sys
import tempfile
import textwrap
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np
import torch

from .coding import sample
from .footage import BUILD, Clip, TrainingError, make_clips
from .network import Network, train

Tables = dict[str, list[int]]

# Each line is one process. Its first network starts afresh, and the others from that one; the
# numbers are their shares of --steps.
PLANS = [
    [("full", 1.0), ("mixed", 0.15), ("chessboard", 0.15)],
    [("quarter", 0.8), ("rows", 0.4), ("columns", 0.25)],
]
FILTERS = 16 * 13  # Classes by taps; twice as many where samples are dropped.


def split_filters(kinds: list[str], numbers: list[int]) -> Tables:
    tables = {}
    for part in ("chroma", "luma"):
        for kind in kinds:
            count = FILTERS if kind in ("full", "base") else 2 * FILTERS
            tables[f"{kind}.{part}"], numbers = numbers[:count], numbers[count:]
    return tables


def follow_plan(plan: list[tuple[str, float]], clips: list[Clip], steps: int, seed: int) -> Tables:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    tables: Tables = {}
    first = None
    for layout, share in plan:
        with tempfile.TemporaryDirectory() as folder:
            by_kind, filters = sample(clips if first is None else clips[::2], layout, Path(folder))
        tables |= split_filters(list(by_kind), filters)
        for kind, samples in by_kind.items():
            count = max(round(steps * share), 1)
            network = copy.deepcopy(first) or Network()
            gain = train(network, samples, count, random, lambda step, so_far: print(
                f"{kind}: step {step} of {count}, {so_far:.2f} dB", file=sys.stderr))
            print(f"{kind}: {gain:.2f} dB over interpolation, on the training data", flush=True)
            tables |= {f"{kind}.{part}": numbers for part, numbers in network.tables().items()}
            first = first or network
    return tables


def positive(word: str) -> int:
    if not word.isdigit() or not 0 < int(word) <= 10**7:
        raise argparse.ArgumentTypeError(f"{word} is not a whole number from 1 to 10000000")
    return int(word)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, metavar="NAME.weights")
    parser.add_argument("footage", type=Path, nargs="*", help="side-by-side videos, or folders of "
                        "scenes with view1.png and view5.png; rendered scenes are always added")
    parser.add_argument("--steps", type=positive, default=50000, help="for the full layout")
    parser.add_argument("--clips", type=positive, default=384, help="how many to cut and code")
    parser.add_argument("--seed", type=positive, default=1)
    options = parser.parse_args()
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}\.weights", options.output.name):
        parser.error("NAME is up to 32 letters, digits, '-' and '_', and .weights follows it")
    if not os.access(options.output.parent, os.W_OK):
        parser.error(f"cannot write to the folder {options.output.parent}")
    return options


def main() -> int:
    options = parse_arguments()
    try:
        if not (BUILD / "tools/training/mvd-samples").exists():
            raise TrainingError("run `tools/setup train` first")
        clips = make_clips(options.footage, options.clips, np.random.default_rng(options.seed))
        with ProcessPoolExecutor(len(PLANS)) as pool:
            parts = list(pool.map(follow_plan, PLANS, repeat(clips), repeat(options.steps),
                                  repeat(options.seed)))
    except TrainingError as error:
        print(f"train: {error}", file=sys.stderr)
        return 1
    lines = [f"# Made by tools/train --steps {options.steps} --clips {options.clips} "
             f"--seed {options.seed}"]
    for name, numbers in sorted((parts[0] | parts[1]).items()):
        lines += [name, *textwrap.wrap(" ".join(map(str, numbers)), 100, break_on_hyphens=False)]
    options.output.write_text("\n".join(lines) + "\n")
    return 0
