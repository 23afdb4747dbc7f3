"""Fits the weights by which layout=auto chooses at a bitrate, into lib/sender/chooser/weights.h.

Each clip is two views side by side. For each, it prints how many more bits the choice takes than
the best size that was tried, with weights that were fitted without that clip. It needs a build,
ffmpeg, and about three minutes of CPU a clip.
"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from .trials import Case, Clip

Array = NDArray[np.float64]
HEADER = Path(__file__).resolve().parents[2] / "lib" / "sender" / "chooser" / "weights.h"
RIDGE = 0.01
# A size counts for less as its cost is further than about this from the best.
NEAR = 0.2


def tables(case: Case) -> list[tuple[Array, Array]]:
    """Terms and costs by size, as seen from each size after each of its key intervals."""
    sizes = [size for size in case.runs if size in case.views[0]]
    costs = np.array([case.runs[size].cost for size in sizes])
    return [(np.array([view[size] for size in sizes]), costs - costs.min())
            for view in case.views]


def fit(cases: list[Case]) -> Array:
    rows, wanted = [], []
    for case in cases:
        seen = tables(case)
        for terms, costs in seen:
            weights = 1 / (1 + (costs / NEAR) ** 2)
            root = np.sqrt(weights / len(seen))
            rows.append((terms - np.average(terms, 0, weights)) * root[:, None])
            wanted.append((costs - np.average(costs, 0, weights)) * root)
    table = np.vstack(rows)
    normal = table.T @ table + RIDGE * np.eye(table.shape[1])
    return np.asarray(np.linalg.solve(normal, table.T @ np.concatenate(wanted)), np.float64)


def picks(case: Case, weights: Array) -> set[str]:
    return {min(view, key=lambda size: float(weights @ view[size])) for view in case.views}


def regret(cases: list[Case], weights: Array) -> float:
    """In percent."""
    losses = [np.mean([costs[np.argmin(terms @ weights)] for terms, costs in tables(case)])
              for case in cases]
    return float(100 * np.expm1(np.mean(losses)))


def write_header(weights: Array, clips: list[str]) -> None:
    numbers = "".join(f"    {weight:.4f},\n" for weight in weights)
    HEADER.write_text(
        f"// Made by tools/tune, from these clips:\n// {', '.join(clips)}.\n#pragma once\n\n"
        '#include "sender/chooser/cost.h"\n\nnamespace mvd {\n\n// clang-format off\n'
        f"constexpr std::array<double, kCostTerms> kCostWeights{{\n{numbers}}};\n"
        "// clang-format on\n\n}  // namespace mvd\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/tune", description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the runs there")
    options = parser.parse_args()
    names = [path.stem for path in options.clips]
    if len(set(names)) != len(names) or len(names) < 2:
        parser.error("it takes two clips or more, each with a name of its own")
    for path in options.clips:
        if not path.is_file():
            parser.error(f"there is no file {path}")
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        clips = [Clip(path, folder) for path in options.clips]
        jobs = [clip.cases(codec) for codec in ("h264", "h265") for clip in clips]
        cases = [case for found in pool.map(lambda job: [*job], jobs) for case in found]
        # What the weights would choose must have been tried, whether it is good or not.
        while True:
            weights = fit(cases)
            without = {clip: fit([case for case in cases if case.clip != clip]) for clip in clips}
            wanted = [sorted(picks(case, weights) | picks(case, without[case.clip]))
                      for case in cases]
            if all(set(sizes) <= case.runs.keys() for case, sizes in zip(cases, wanted)):
                break
            list(pool.map(Case.add, cases, wanted))
    print(f"{'clip':14}{'left out':>10}{'fitted':>10}")
    for clip in clips:
        own = [case for case in cases if case.clip == clip]
        print(f"{clip.name:14}{regret(own, without[clip]):9.1f}%{regret(own, weights):9.1f}%")
    write_header(weights, names)
    return 0
