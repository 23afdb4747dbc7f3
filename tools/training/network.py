"""The network of lib/pixels/network in floating point, its training, and its integer tables."""

import math
from typing import Callable

import numpy as np
import torch

from .coding import INPUTS, Samples

TAPS = {
    "centre": [(0, 0)],
    "plus": [(0, -1), (-1, 0), (0, 0), (1, 0), (0, 1)],
}
LAYERS = [("centre", 32), ("centre", 12), ("plus", 24)]
BYPASS = [2 * pair + k for pair in [*range(10), 12, 13, 14, 15, 21] for k in (0, 1)]
HALO = 1
UNITS = 32  # Of the integer network, in 1 here.
STEP, OUTPUT_STEP = 64, 128  # Whole weights, in 1 here.
SAFE = 11  # A sum wraps at 16.
PATCH, BATCH = 16, 32


def whole(value: torch.Tensor, steps: int) -> torch.Tensor:
    """Rounds, and lets the gradient through."""
    return value + (torch.round(value * steps) / steps - value).detach()


class Network:
    def __init__(self) -> None:
        self.weights: list[torch.Tensor] = []  # By output, tap and channel.
        self.biases: list[torch.Tensor] = []
        channels = INPUTS
        for reach, outputs in LAYERS:
            count = len(TAPS[reach]) * channels
            self.weights.append(torch.randn(outputs, len(TAPS[reach]), channels)
                                * math.sqrt((2 if self.weights else 4) / count))
            self.biases.append(torch.full((outputs,), 0.05))
            channels = outputs
        self.output = torch.zeros(4, channels + len(BYPASS))

    def parameters(self) -> list[torch.Tensor]:
        return [*self.weights, *self.biases, self.output]

    def run(self, inputs: torch.Tensor, rounded: bool) -> tuple[torch.Tensor, list[torch.Tensor]]:
        """The corrections inside the halo, and each layer's sums."""
        values, sums = inputs, []
        for (reach, outputs), weights, bias in zip(LAYERS, self.weights, self.biases):
            size = 1 if reach == "centre" else 3
            places = [(dy + size // 2) * size + dx + size // 2 for dx, dy in TAPS[reach]]
            kernel = torch.zeros(outputs, size * size, weights.shape[2])
            kernel[:, places] = whole(weights, STEP) if rounded else weights
            kernel = kernel.view(outputs, size, size, -1).permute(0, 3, 1, 2)
            sums.append(torch.conv2d(values, kernel, bias))
            values = torch.nn.functional.hardtanh(sums[-1], 0, 127 / UNITS)
        output = whole(self.output, OUTPUT_STEP) if rounded else self.output
        hidden = values.shape[1]
        bypass = torch.zeros(4, INPUTS)
        bypass[:, BYPASS] = output[:, hidden:]
        direct = torch.conv2d(inputs, bypass[:, :, None, None])[:, :, HALO:-HALO, HALO:-HALO]
        return torch.conv2d(values, output[:, :hidden, None, None]) + direct, sums

    def tables(self) -> dict[str, list[int]]:
        hidden = [torch.cat([weights.flatten(1) * STEP, bias[:, None] * STEP * UNITS], 1).flatten()
                  for weights, bias in zip(self.weights, self.biases)]
        return {"hidden": torch.cat(hidden).round().int().tolist(),
                "output": (self.output * OUTPUT_STEP).round().int().flatten().tolist()}


def train(network: Network, samples: Samples, steps: int, random: np.random.Generator,
          report: Callable[[int, float], None]) -> float:
    """Gives the gain over interpolation on the last batches, in dB."""
    scales = samples.gains / UNITS
    errors = np.array([np.mean(np.square(view, dtype=np.float32)) for view in samples.wanted])
    # Each view counts by the share of its error that goes, as it does in PSNR.
    worths = 1 / ((errors + 1) * scales**2)
    parameters = [parameter.requires_grad_() for parameter in network.parameters()]
    optimiser = torch.optim.Adam(parameters, betas=(0.9, 0.98))
    views, rows, columns = samples.inputs.shape[:3]
    before = after = 1e-9
    for step in range(steps):
        done = step / steps
        optimiser.param_groups[0]["lr"] = 6e-3 * min(20 * done + 0.05, 1 - done)
        picks = random.integers([views, rows - PATCH + 1, columns - PATCH + 1], size=(BATCH, 3))
        inputs, wanted = (
            torch.from_numpy(np.stack([planes[k, y:y + PATCH, x:x + PATCH] for k, y, x in picks]))
            .float().permute(0, 3, 1, 2) for planes in (samples.inputs, samples.wanted)
        )
        scale, worth = (torch.from_numpy(values[picks[:, 0]]).float()[:, None, None, None]
                        for values in (scales, worths))
        wanted = wanted[:, :, HALO:-HALO, HALO:-HALO] * scale
        corrections, sums = network.run(inputs.div_(UNITS), done > 0.9)
        loss = ((corrections - wanted).square() * worth).mean()
        after = 0.999 * after + loss.item()
        before = 0.999 * before + (wanted.square() * worth).mean().item()
        if step % 8 == 0:
            loss = loss + sum((each.abs() - SAFE).relu().mean() for each in sums) * 8
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(parameters, 1.0)
        optimiser.step()
        with torch.no_grad():
            for weights in network.weights:
                weights.clamp_(-127 / STEP, 127 / STEP)
            network.output.clamp_(-120 / OUTPUT_STEP, 120 / OUTPUT_STEP)
        if step % 500 == 499:
            report(step + 1, 10 * math.log10(before / after))
    return 10 * math.log10(before / after)
