"""The tables and the plot of pipelines/compare."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from .contenders import STOCK
from .quality import Curve, bd_quality, bd_rate, ssim_db


@dataclass(frozen=True)
class Point:
    qp: int | None
    kbits: float
    psnr: float
    ssim: float
    # These are for a run at a bitrate.
    bitrate: int | None = None
    send_seconds: float = 0
    receive_seconds: float = 0


Results = Mapping[str, list[Point]]
STOCK_NAMES = [stock.name for stock in STOCK]
METRICS: dict[str, Callable[[Point], float]] = {
    "PSNR": lambda point: point.psnr,
    "SSIM": lambda point: ssim_db(point.ssim),
}


def curves_of(results: Results, metric: str) -> dict[str, Curve]:
    return {name: [(p.kbits, METRICS[metric](p)) for p in ps] for name, ps in results.items()}


def cell(value: float | None, form: str = "{:+.1f}%") -> str:
    return "n/a" if value is None else form.format(value)


def table(rows: list[list[str]]) -> str:
    """Markdown that also reads well in a terminal. The first row is the heading."""
    rows = [[text.replace("|", "\\|") for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
             for row in (rows[0], rule, *rows[1:]))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def bd_table(results: Results, metric: str) -> str:
    curves = curves_of(results, metric)
    stock = [curves[name] for name in STOCK_NAMES]
    rows = [[f"By {metric}, against", "best stock", *STOCK_NAMES]]
    for name, curve in curves.items():
        if name not in STOCK_NAMES:
            rows.append([name, *(cell(bd_rate(curve, a)) for a in (stock, *([s] for s in stock)))])
    return table(rows)


def baseline_table(results: Results, baselines: Mapping[str, str]) -> str:
    curves = curves_of(results, "PSNR")
    rows = [["Published method", "against", "BD-rate", "BD-PSNR"]]
    for name, baseline in baselines.items():
        rows.append([name, baseline, cell(bd_rate(curves[name], [curves[baseline]])),
                     cell(bd_quality(curves[name], curves[baseline]), "{:+.2f} dB")])
    return table(rows)


def summary(results: Results, baselines: Mapping[str, str]) -> str:
    parts = [
        "BD-rate: percent more bits at equal quality; negative is better. \"Best stock\" is the\n"
        "cheapest stock layout at each quality. n/a means that the curves share no quality.",
        *(bd_table(results, metric) for metric in METRICS),
    ]
    return "\n\n".join(parts + ([baseline_table(results, baselines)] if baselines else []))


def write_report(folder: Path, report: str, results: Results, stock: Sequence[str]) -> None:
    points = {name: [asdict(point) for point in curve] for name, curve in results.items()}
    (folder / "table.md").write_text(report + "\n", encoding="utf-8")
    (folder / "points.json").write_text(json.dumps(points, indent=1) + "\n", encoding="utf-8")
    write_plot(folder / "plot.png", results, stock)
    print(f"{report}\n\nWrote table.md, plot.png, crops.png and points.json in {folder}")


def label_rates(axes: Any, label: str) -> None:
    axes.set(xscale="log", xlabel="kbit/s", ylabel=label)
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=ScalarFormatter(),
                   minor_formatter=NullFormatter())
    axes.grid(alpha=0.3)


def write_plot(path: Path, results: Results, stock: Sequence[str]) -> None:
    figure = Figure(figsize=(12, 5), layout="constrained")
    labels = ["PSNR (dB)", "Luma SSIM, as -10 log(1 - SSIM) (dB)"]
    for axes, metric, label in zip(figure.subplots(1, 2), METRICS, labels):
        for name, curve in curves_of(results, metric).items():
            style = {"ls": "--", "lw": 1} if name in stock else {"lw": 2}
            axes.plot(*zip(*curve), marker="o", ms=3, label=name.replace("$", r"\$"), **style)
        label_rates(axes, label)
    figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=110)
