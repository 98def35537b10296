"""Timing side by side, and reporting against targets."""

import time
from collections.abc import Callable

REFERENCE = {
    "codes": [{"type": "single-translocation", "n": 24}],
    "channel": {"preset": "planar-mlc"},
    "workload": {"retention": "1 year", "reads": 1e4, "writes": 1},
}


def seconds_per_item(
    contenders: dict[str, tuple[Callable[[], object], int]], rounds: int = 7
) -> dict[str, float]:
    """Each contender's best time. They take turns, so that a busy machine slows them alike."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds + 1):
        for name, (work, items) in contenders.items():
            started = time.perf_counter()
            work()
            best[name] = min(best[name], (time.perf_counter() - started) / items)
    return best


def report(
    what: str, value: float, unit: str, at_least: float | None = None, at_most: float | None = None
) -> None:
    verdict = ""
    if at_least is not None:
        verdict = f"at least {at_least:,g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"at most {at_most:,g}: {'met' if value <= at_most else 'MISSED'}"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
    print(f"{what:62} {shown:>10} {unit:9} {verdict}", flush=True)
