"""A run with pulses, over the same run without them, for eight levels or ranks."""

from measuring import REFERENCE, report, seconds_per_item
from throughput import simulator

CELLS = 2**21
PULSES = {"spread": 0.25, "noise": 0.03}
LEVELS = {"type": "mlc", "levels": 8, "n": 4096}
SHARED = {"type": "multipermutation", "ranks": 8, "cells_per_rank": 512}
RANKINGS = {"type": "uncoded", "n": 8}
# The code, its length, and the flow of relative programming.
SCHEMES = {
    "levels": (LEVELS, 4096, None),
    "levels, in words of 8": (LEVELS | {"n": 8}, 8, None),
    "shared ranks, in-turn": (SHARED, 4096, "in-turn"),
    "shared ranks, together": (SHARED, 4096, "together"),
    "rankings, in-turn": (RANKINGS, 8, "in-turn"),
    "rankings, together": (RANKINGS, 8, "together"),
}
# Where cells do not age, programming is most of a run, and pulses weigh the most.
DEVICES = {"a year": REFERENCE, "no aging": {"channel": {}, "workload": {}}}


def contenders(code: dict, n: int, flow: str | None, device: dict) -> dict:
    program = {"step": 0.2} | ({"mode": "relative", "margin": 0.2} if flow else {})
    pulses = PULSES | ({"flow": flow} if flow else {})
    channels = {
        "without": {"program": program},
        "with": {"program": program | {"pulses": pulses}, "wordline_cells": 4096},
    }
    return {
        name: simulator(device | {"codes": [code], "channel": device["channel"] | own}, CELLS // n)
        for name, own in channels.items()
    }


if __name__ == "__main__":
    for place, device in DEVICES.items():
        for name, scheme in SCHEMES.items():
            times = seconds_per_item(contenders(*scheme, device), rounds=9)
            ratio = times["with"] / times["without"]
            report(f"with pulses over without: {name}; {place}", ratio, "times", at_most=3)
