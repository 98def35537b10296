"""Whole commands, as a user meets them: start-up, workers, memory, sweeps and Ctrl-C."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import yaml
from measuring import REFERENCE, report

import flashsim

ROOT = Path(__file__).parent.parent
FLASHSIM = [sys.executable, "-m", "flashsim"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def timed(*arguments: object, status: int = 0, **options) -> float:
    started = time.perf_counter()
    finished = subprocess.run([*FLASHSIM, *map(str, arguments)], **QUIET, **options)
    assert finished.returncode == status, arguments
    return time.perf_counter() - started


def running(**changes: object) -> list[str]:
    Path("e.yaml").write_text(yaml.dump(REFERENCE | changes))
    return ["run", "e.yaml", "--fresh"]


def start_up() -> None:
    report("flashsim --help", min(timed("--help") for _ in range(5)), "s", at_most=0.5)
    tiny = running(stop={"words": 1000})
    cold, warm = (
        timed(*tiny, env=os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())})
        for _ in "12"
    )
    report("a first run, less a later one: compiling", cold - warm, "s", at_most=45)
    Path("first.py").write_text(
        "import time, flashsim\n"
        "class First(flashsim.Decoder):\n"
        "    def decode(self, readings, voltages):\n"
        "        print(time.time(), flush=True)\n"
        "        return self.code.decode_batch(readings)\n"
    )
    watched = running(
        codes=[REFERENCE["codes"][0] | {"decoder": "first.py:First"}], stop={"words": 100}
    )
    delays = []
    for _ in range(3):
        started = time.time()
        printed = subprocess.run([*FLASHSIM, *watched], capture_output=True, text=True, check=True)
        delays.append(float(printed.stdout.split()[0]) - started)
    report("a later run, until its first batch has been read", min(delays), "s", at_most=3)
    report(
        "the demo's experiment",
        min(timed("run", ROOT / "configs/retention.yaml", "--fresh") for _ in "12"),
        "s",
        at_most=30,
    )
    bomb = running(
        sweep={"seed": {"from": 1, "to": 9999, "points": 9999}, "channel.pe_cycles": [1, 2]}
    )
    report("refusing a sweep beyond the limit", timed(*bomb, status=2), "s", at_most=2)


def workers_and_memory() -> None:
    def watch(words: float, workers: int) -> tuple[float, float]:
        """The seconds taken, and the megabytes of the largest process."""
        started, peak = time.perf_counter(), 0
        run = psutil.Popen(
            [*FLASHSIM, *running(stop={"words": words}), "--workers", str(workers)], **QUIET
        )
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, *(p.memory_info().rss for p in [run, *run.children()]))
            time.sleep(0.25)
        assert run.returncode == 0
        return time.perf_counter() - started, peak / 1e6

    (_, small), (two, large), (one, _) = watch(1e6, 2), watch(1e8, 2), watch(1e8, 1)
    report("two workers over one, 1e8 words, start-up included", one / two, "times", at_least=1.8)
    report("largest process, 1e8 words", large, "MB", at_most=500)
    report("that over the largest at 1e6 words", large / small, "times", at_most=1.1)


def sweep_overhead() -> None:
    def sweep(points: int) -> float:
        retention = {"from": "1 h", "to": "1 year", "points": points}
        return timed(*running(sweep={"workload.retention": retention}, stop={"words": 1}))

    report(
        "a 1,000-point sweep, for each point",
        (sweep(1000) - sweep(2)) / 998 * 1000,
        "ms",
        at_most=20,
    )


def interruption() -> None:
    arguments = [
        *FLASHSIM,
        "run",
        str(ROOT / "configs/retention.yaml"),
        "--fresh",
        "--set",
        "stop.failures=1e5",
    ]
    run = subprocess.Popen(
        arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **QUIET
    )
    time.sleep(10)
    started = time.perf_counter()
    run.send_signal(signal.SIGINT)
    assert run.wait() == 130
    report(
        "from Ctrl-C to the end, with table and figures",
        time.perf_counter() - started,
        "s",
        at_most=2,
    )
    unreachable = [*running(), "--scheduler", "tcp://127.0.0.1:9"]
    report("giving up on an unreachable scheduler", timed(*unreachable, status=2), "s", at_most=15)


def codes() -> None:
    np.savetxt("book.txt", flashsim.make_code("random", n=12, size=10_000).table.words, "%d")
    report("checking 10,000 words of length 12", timed("check", "book.txt"), "s", at_most=20)
    words = np.array(list(itertools.permutations(range(9))))
    even = words[flashsim.distance(words[0], words, "kendall") % 2 == 0]
    np.savetxt("big.txt", even[::2], "%d")
    report("checking 90,720 words of length 9", timed("check", "big.txt"), "s", at_most=120)
    slowest = 0.0
    for name in ("interleaved", "recursive", "partial", "successor"):
        script = (
            "import time, numpy, flashsim; started = time.perf_counter(); "
            f"code = flashsim.make_code({name!r}, n=63, t=2); code.decode(code.encode(1)); "
            "print(time.perf_counter() - started)"
        )
        slowest = max(
            slowest,
            min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in "12"),
        )
    report("building a code at n = 63, t = 2, in a new process", slowest, "s", at_most=5)


def rare_events() -> None:
    gap, single = 2.55 / 23, REFERENCE["codes"]
    cases = {
        "Gaussian noise, uncoded": (
            [{"type": "uncoded", "n": 24}],
            {"program": {"sigma": gap / 11.6}},
        ),
        "Gaussian noise": (single, {"program": {"sigma": gap / 8.4}}),
        "breakdown": (single, {"breakdown": {"rate": 2e-9}}),
        "Laplace noise": (single, {"sensing": {"noise": gap / 22}}),
        "planar-mlc at 10 cycles": (single, {"preset": "planar-mlc", "pe_cycles": 10}),
    }
    for name, (entries, channel) in cases.items():
        arguments = running(
            codes=entries, channel=channel, estimator="rare", stop={"precision": 0.2}
        )
        seconds = min(timed(*arguments) for _ in "12")
        (row,) = flashsim.load("results/e").rows
        report(f"rare, to 20%: {name}, {row['failure_rate']:.2e}", seconds, "s", at_most=60)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for benchmark in (
            start_up,
            workers_and_memory,
            sweep_overhead,
            interruption,
            codes,
            rare_events,
        ):
            if not sys.argv[1:] or benchmark.__name__ in sys.argv:
                benchmark()
