"""`flashsim bounds`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.cli.options import (
    Picture,
)

_CODES = ("single-translocation", "successor", "recursive", "interleaved", "partial")
_METRICS = ("right-translocation", "hamming", "cayley", "kendall")


def _size(name: str, n: int, t: int) -> int:
    from flashsim.codes import CODES
    from flashsim.codes.ulam.searched import stored_codes

    if name == "single-translocation":
        return CODES[name](n).size if t == 1 else 1  # type: ignore[call-arg]
    if name == "searched":
        return int(stored_codes().get((n, 2 * t + 1), {"size": 1})["size"])
    return CODES[name](n, t).size  # type: ignore[call-arg]


def bounds(
    n: Annotated[int, Option(min=3, max=2048, help="Cells in a word.")],
    max_t: Annotated[int, Option(min=1, max=100, help="The most errors to tabulate.")] = 8,
    out: Picture = None,
) -> None:
    """Tabulate and draw code sizes and rates against the bounds."""
    from flashsim.cli.output import print_table, write_figure
    from flashsim.cli.progress import announce_compiling
    from flashsim.figures.bounds import draw_bounds
    from flashsim.permutations import capacity, size_bounds, zero_rate_size

    announce_compiling()
    errors = range(1, min(max_t, (n - 1) // 2) + 1)
    total = math.log2(math.factorial(n))
    limits = [size_bounds(n, 2 * t + 1) for t in errors]
    sizes = {"lower bound": [b.lower for b in limits], "upper bound": [b.upper for b in limits]}
    sizes |= {name: [_size(name, n, t) for t in errors] for name in _CODES}
    if max(searched := [_size("searched", n, t) for t in errors]) > 1:
        sizes["searched"] = searched

    def cell(size: int) -> str:
        words = f"{size:,} words, " * ("searched" in sizes)
        return f"{words}{math.log2(size):.1f} ({math.log2(size) / total:.3f})" if size > 1 else "-"

    def rates(t: int, metric: str) -> str:
        return " to ".join(
            f"{math.log2(size) / total:.3f}" for size in size_bounds(n, 2 * t + 1, metric)
        )

    print_table(
        ["t", "d", *sizes],
        (
            [str(t), str(2 * t + 1), *(cell(column[t - 1]) for column in sizes.values())]
            for t in errors
        ),
        f"Ulam metric, n = {n}: bits (rate), where all rankings hold {total:.1f} bits",
    )
    print_table(
        ["d", "capacity at d/n", *_METRICS],
        (
            [
                str(2 * t + 1),
                f"{capacity((2 * t + 1) / n).upper:.3f}",
                *(rates(t, m) for m in _METRICS),
            ]
            for t in errors
        ),
        "The Ulam and Hamming capacity, and bounds on the best rate in other metrics",
    )
    far = {zero_rate_size(n, d): d for d in range(max(1, n - 64), n)}
    print_table(
        ["d", "words, at least"],
        ([str(d), str(size)] for size, d in far.items()),
        "Zero-rate codes in the Ulam metric",
    )
    write_figure(draw_bounds(n, sizes, total), out, Path("results", f"bounds-{n}.png"))
