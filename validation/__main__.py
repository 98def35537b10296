"""Judge a covering design of set-ups: `python -m validation [--seed 0] [--count 320]`."""

import argparse
import collections
import concurrent.futures
import functools
import json
import multiprocessing
import os
import sys
import time
from pathlib import Path

import yaml

from validation import coverage
from validation.design import covering_design
from validation.judges import Outcome
from validation.summary import coverage_table, describe, failures_of, table, timed_verdict


def write_setup(path, comment, experiment):
    """As a file that `flashsim run` takes."""
    plain = json.loads(json.dumps(experiment))
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    path.write_text(heading + yaml.safe_dump(plain, sort_keys=False), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=320, help="the fewest set-ups")
    parser.add_argument(
        "--only", type=int, nargs="+", help="set-ups to judge, however long they take"
    )
    parser.add_argument("--out", type=Path, default=Path("results/validation"))
    parser.add_argument("--verbose", action="store_true", help="print the right ones too")
    options = parser.parse_args()
    cases = covering_design(options.seed, options.count)
    cases = [cases[number] for number in options.only] if options.only else cases
    options.out.mkdir(parents=True, exist_ok=True)
    started, verdicts = time.monotonic(), collections.defaultdict(list)
    timed = functools.partial(timed_verdict, most_seconds=0) if options.only else timed_verdict
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(mp_context=context) as pool:
        trials = () if options.only else coverage.TRIALS
        measuring = [pool.submit(coverage.measure, trial, options.seed) for trial in trials]
        for case, (verdict, seconds) in zip(cases, pool.map(timed, cases), strict=True):
            verdicts[case["judge"]].append(verdict)
            outcome, line = verdict.outcome, f"{describe(case)}: {verdict.remark}"
            word = "outside" if outcome is Outcome.RIGHT and verdict.excess > 1 else outcome.value
            if word != "right":
                path = options.out / f"{word}-{options.seed}-{case['number']}.yaml"
                write_setup(path, line, verdict.experiment)
            if word != "right" or options.verbose:
                print(f"{word}, {seconds:.0f} s: {line}", flush=True)
    print(f"\nSeed {options.seed}, in {(time.monotonic() - started) / 60:.0f} minutes")
    print(table(verdicts), flush=True)
    coverages = [each for future in measuring for each in future.result()]
    print(coverage_table(coverages))
    print(f"Set-ups that were declined, wrong or outside their interval are in {options.out}")
    sys.exit("; ".join(failures_of(verdicts, coverages)) or None)


if __name__ == "__main__":
    main()
