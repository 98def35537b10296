"""Regenerate the studies in results/reference. Delete results/studies first to simulate anew."""

import subprocess
import sys
import time
from pathlib import Path

SCRIPTS = (
    "paper_figures",
    "manual_figures",
    "concept_figures",
    "thesis",
    "leakage",
    "decoders",
    "lifetimes",
    "winners",
    "ldpc_floors",
    "ldpc_against_bch",
    "sensing_steps",
    "rewriting",
    "programming",
)

if __name__ == "__main__":
    for script in SCRIPTS:
        started = time.monotonic()
        subprocess.run([sys.executable, Path(__file__).with_name(f"{script}.py")], check=True)
        print(f"{script}: {time.monotonic() - started:.0f} s", flush=True)
