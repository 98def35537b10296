"""What a rewrite takes, beside a whole reference word of its length; and a wordline's memory."""

import subprocess
import sys

from measuring import REFERENCE, report, seconds_per_item
from throughput import simulator

WORDS, REWRITES = 2**14, 8
CODES = {
    "uncoded, top": ({"type": "uncoded", "n": 24}, "top"),
    "uncoded, minimal": ({"type": "uncoded", "n": 24}, "minimal"),
    "prefix": ({"type": "prefix", "n": 24}, "top"),
    "shared ranks": ({"type": "multipermutation", "ranks": 4, "cells_per_rank": 6}, "minimal"),
    "wom": ({"type": "wom", "levels": 16, "n": 24}, "top"),
    "rivest-shamir": ({"type": "rivest-shamir", "levels": 16}, "top"),
    "push-up, n = 4": ({"type": "push-up", "n": 4}, "minimal"),
    "push-up, n = 5": ({"type": "push-up", "n": 5}, "minimal"),
}
WORDLINE = """
import resource, flashsim
channel = {{"preset": "planar-mlc", "wordline_cells": {0}}}
workload = {{"rewrites": "until-full", "retention": "1 year"}}
codes = [{{"type": "wom", "levels": 16}}]
experiment = {{"codes": codes, "channel": channel, "workload": workload}}
flashsim.run(experiment | {{"stop": {{"words": 2 * {0}}}}}, workers=1, save=False)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""


def rewrite(name: str, code: dict, push: str) -> None:
    """From the difference between many rewrites and one. It includes erasures."""
    channel: dict = {"preset": "planar-mlc"}
    if "levels" not in code:
        channel["program"] = {"mode": "relative", "margin": 0.02, "push": push}
    n = code.get("n") or {"multipermutation": 24, "rivest-shamir": 3}[code["type"]]
    same_length = REFERENCE if n == 24 else REFERENCE | {"codes": [{"type": "uncoded", "n": n}]}
    work = {"reference": simulator(same_length, WORDS)}
    for count in (1, 1 + REWRITES):
        experiment = {"codes": [code], "channel": channel, "workload": {"rewrites": count}}
        work[count] = simulator(experiment, WORDS)
    times = seconds_per_item(work, rounds=11)
    each = (times[1 + REWRITES] - times[1]) / REWRITES
    report(
        f"a rewrite over a reference word: {name}", each / times["reference"], "times", at_most=0.5
    )


if __name__ == "__main__":
    for name, (code, push) in CODES.items():
        rewrite(name, code, push)
    for cells in (2**17, 2**20):
        megabytes = subprocess.check_output(
            [sys.executable, "-W", "ignore", "-c", WORDLINE.format(cells)]
        )
        report(
            f"the process, for a wordline of {cells:,} cells", float(megabytes), "MB", at_most=1000
        )
