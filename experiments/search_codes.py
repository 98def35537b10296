"""Search for short Ulam codes, and write the data of `searched`.

A stored code is replaced only by a larger one. Results are stored under n and t alone, so replacing
a released code needs a line in flashsim/config/corrections.py.
"""

import argparse
import concurrent.futures
import itertools
import json

import numpy as np
from study import ROOT

from flashsim.analyses.search.search import CodeSearch

FILE = ROOT / "flashsim/codes/ulam/searched.json"
CODES = [(n, d) for n in range(4, 11) for d in (3, 4, 5, 7, 9) if d < n]
# Groups that random draws seldom reach. This one is ASL(2, 3), on the nine points of a plane.
GROUPS = {(9, 3): [[4, 1, 7, 5, 2, 8, 3, 0, 6, 0], [2, 7, 3, 0, 8, 4, 1, 6, 5, 0]]}


def search(n: int, distance: int, steps: int, seed: int) -> dict:
    found = CodeSearch(n, distance, seed=seed)
    if (n, distance) in GROUPS:
        found.try_group(np.array(GROUPS[n, distance]))
    done = sum(1 for _ in itertools.islice(found.steps(), steps))
    size, generators, words = found.best
    print(
        f"n = {n}, distance {distance}, seed {seed}: {size:,} words in {done:,} steps", flush=True
    )
    code = {"n": n, "distance": distance, "size": size}
    return code | {"generators": generators.tolist(), "orbits": words.tolist()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, nargs="+", default=range(4, 11))
    parser.add_argument("--distance", type=int, nargs="+", default=range(10))
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(4))
    options = parser.parse_args()
    wanted = [(n, d) for n, d in CODES if n in options.n and d in options.distance]
    with concurrent.futures.ProcessPoolExecutor() as pool:
        jobs = [
            pool.submit(search, *code, options.steps, s) for s in options.seeds for code in wanted
        ]
        for job in concurrent.futures.as_completed(jobs):
            codes = [job.result(), *(json.loads(FILE.read_text()) if FILE.exists() else ())]
            best = {(c["n"], c["distance"]): c for c in sorted(codes, key=lambda c: c["size"])}
            lines = (json.dumps(best[key], separators=(",", ":")) for key in sorted(best))
            FILE.write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
