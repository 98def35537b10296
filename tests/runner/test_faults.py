"""Real processes and real signals."""

import contextlib
import json
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import threading

import psutil
import pytest
import yaml
from helpers import COMMAND, counts, read_csv, wait_for

import flashsim
from flashsim.runner.interrupts import interruptible, interrupts_held

pytestmark = pytest.mark.usefixtures("no_figures")

# Its first batches run freely. Then it waits for the test, so a signal always lands mid-run.
GATED = """
import os, pathlib, time
import flashsim
from beside.rules import decode

class Gated(flashsim.Decoder):
    batches = 0

    def __init__(self, code, note):
        super().__init__(code)
        assert pathlib.Path(note).read_text() == "data"

    def decode(self, readings, voltages):
        self.batches += 1
        gate = pathlib.Path({gate!r})
        while self.batches > 2 and not (gate / "open").exists():
            (gate / f"{{os.getpid()}}.waiting").touch()
            time.sleep(0.05)
        time.sleep(0.02 * (self.batches <= 2) + 0.3 * (not (gate / "open").exists()))
        return decode(self.code, readings)
"""


class Rig:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.out, self.file = folder / "out", folder / "home" / "e.yaml"
        self.file.parent.mkdir()
        (self.file.parent / "gated.py").write_text(GATED.format(gate=str(folder)))
        (self.file.parent / "book.txt").write_text("1 2 3 4 5\n5 4 3 2 1\n")
        (self.file.parent / "note.txt").write_text("data")
        (self.file.parent / "beside").mkdir()
        (self.file.parent / "beside/rules.py").write_text("decode = lambda c, r: c.decode_batch(r)")
        decoder = {"type": "gated.py:Gated", "note": "note.txt"}
        codes = [
            {"type": "single-translocation", "n": 12, "decoder": decoder},
            {"type": "codebook", "file": "book.txt"},
        ]
        channel = {"type": "translocation", "probability": 0.02}
        self.file.write_text(
            yaml.dump(
                {"codes": codes, "channel": channel, "stop": {"failures": 5000, "words": 300_000}}
            )
        )

    def spawn(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        process = subprocess.Popen(
            list(map(str, arguments)), cwd=self.folder, text=True, start_new_session=True, **options
        )
        self.processes.append(process)
        return process

    def start(self, *options, **settings):
        return self.spawn(*COMMAND, "run", self.file, "--out", self.out, *options, **settings)

    def starting_with(self, source):
        """An environment in which each Python process first runs `source`."""
        (self.folder / "sitecustomize.py").write_text(source)
        paths = filter(None, [str(self.folder), os.environ.get("PYTHONPATH")])
        return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def wait_for(self, condition):
        return wait_for(condition, *self.processes)

    def waiting_workers(self, count):
        self.wait_for(lambda: len(list(self.folder.glob("*.waiting"))) >= count)
        return [int(path.stem) for path in self.folder.glob("*.waiting")]

    def stored_words(self):
        return flashsim.load(self.out).rows[0]["words"]

    def open_gate(self):
        (self.folder / "open").touch()

    def assert_same_as_undisturbed(self, rows):
        assert counts(rows) == counts(flashsim.run(self.file, self.folder / "undisturbed", 1).rows)

    def assert_resumes(self):
        self.open_gate()
        self.assert_same_as_undisturbed(flashsim.run(self.file, self.out, 1).rows)


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    for process in rig.processes:
        with contextlib.suppress(ProcessLookupError):  # Its workers may have outlived it.
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def assert_succeeds(run):
    _, errors = run.communicate(timeout=200)
    assert run.returncode == 0, errors


def have_ended(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


def test_a_wait_ends_with_the_message_of_a_run_that_has_died(rig):
    rig.spawn(sys.executable, "-c", "raise SystemExit('its last words')")
    with pytest.raises(AssertionError, match="exit status 1: its last words"):
        rig.waiting_workers(1)


@pytest.mark.parametrize(("workers", "number"), [(2, signal.SIGINT), (1, signal.SIGTERM)])
def test_an_interrupt_writes_the_results_so_far_and_leaves_no_worker(rig, workers, number):
    run = rig.start(
        "--workers", workers, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    rig.waiting_workers(workers)
    if workers > 1:  # Their first counts may still be on the way.
        rig.wait_for(rig.stored_words)
    children = psutil.Process(run.pid).children(recursive=True)
    os.killpg(run.pid, number)
    table, errors = run.communicate(timeout=60)
    assert run.returncode == 130
    assert "interrupted" in table
    assert "Traceback" not in errors
    wait_for(lambda: have_ended(children), seconds=10)
    assert int(read_csv(rig.out / "results.csv")[0]["words"]) == rig.stored_words() > 0
    assert (rig.out / "failure_rate.png").exists()
    rig.assert_resumes()


def test_ctrl_c_cannot_catch_a_worker_as_it_starts(rig):
    early = (
        "import os, signal, sys\n"
        "if 'LokyProcess' in str(sys.orig_argv):\n"
        "    open('signalled', 'w').close()\n"
        "    signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "    os.kill(os.getpid(), signal.SIGINT)\n"
    )
    rig.open_gate()
    run = rig.start("--workers", 2, "--set", "stop.words=100", env=rig.starting_with(early))
    _, errors = run.communicate(timeout=200)
    assert (run.returncode, "Traceback" in errors) == (0, False), errors
    assert (rig.folder / "signalled").exists()


def test_a_held_interrupt_waits_even_if_another_thread_receives_it():
    def receive():
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM, signal.SIGINT})
        signal.raise_signal(signal.SIGTERM)

    finished = False
    with pytest.raises(KeyboardInterrupt), interruptible(), interrupts_held():
        thread = threading.Thread(target=receive)
        thread.start()
        thread.join()
        finished = True
    assert finished


def test_a_second_run_is_refused_and_kill_9_loses_nothing_saved(rig):
    as_on_windows = "import os; parent = os.getppid(); os.getppid = lambda: parent"
    run = rig.start("--workers", 2, env=rig.starting_with(as_on_windows))
    rig.waiting_workers(2)
    saved = rig.wait_for(rig.stored_words)
    with pytest.raises(flashsim.InputError, match="another run"):
        flashsim.run(rig.file, rig.out, 1, fresh=True)
    children = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    wait_for(lambda: have_ended(children), seconds=10)
    assert rig.stored_words() >= saved
    rig.assert_resumes()


def test_a_killed_workers_batch_is_redone_and_counted_once(rig):
    run = rig.start("--workers", 2)
    os.kill(rig.waiting_workers(2)[0], signal.SIGKILL)
    rig.open_gate()
    assert_succeeds(run)
    rig.assert_same_as_undisturbed(flashsim.load(rig.out).rows)


def test_after_a_full_disk_the_store_opens_and_resumes(rig):
    rig.open_gate()
    flashsim.run(rig.file, rig.out, 1, overrides={"stop.words": 16_384})
    limit = (rig.out / "store.sqlite").stat().st_size
    # A limit on file size makes writes fail as a full disk does.
    run = rig.start(
        "--workers",
        1,
        "--sweep",
        "seed={from: 0, to: 400, points: 401}",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # Python would keep half a .pyc.
    )
    _, errors = run.communicate(timeout=200)
    assert (run.returncode, "Traceback" in errors, "disk is full" in errors) == (1, False, True)
    assert rig.stored_words() == 16_384
    rig.assert_resumes()


def address_in(contact):
    with contextlib.suppress(OSError, ValueError):  # It is not written yet, or only in part.
        return json.loads(contact.read_text())["address"]


def test_a_cluster_that_loses_a_worker_and_shares_no_disk(rig):
    from distributed import Client

    dask, contact = [sys.executable, "-m", "dask"], rig.folder / "scheduler.json"
    # Nothing reads their pipes, which a log would fill.
    quiet = {"env": os.environ | {"DASK_LOGGING__DISTRIBUTED": "error"}}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    rig.spawn(*dask, "scheduler", "--port", 0, "--scheduler-file", contact, *local, **quiet)
    address = rig.wait_for(lambda: address_in(contact))
    with Client(address, timeout=100, set_as_default=False) as client:
        run = rig.start("--scheduler", address)
        # The run has read its files by the time it writes, and no worker exists yet.
        rig.wait_for((rig.out / "config.yaml").exists)
        hidden = shutil.move(rig.file.parent, rig.folder / "hidden")
        workers = [
            rig.spawn(*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local, **quiet)
            for _ in range(2)
        ]
        killed = rig.waiting_workers(1)[0]
        os.kill(killed, signal.SIGKILL)
        rig.open_gate()
        wait_for(lambda: run.poll() is not None, *(w for w in workers if w.pid != killed))
        assert_succeeds(run)
        shutil.move(hidden, rig.file.parent)
        rig.assert_same_as_undisturbed(flashsim.load(rig.out).rows)
        rig.assert_same_as_undisturbed(
            flashsim.run(rig.file, rig.folder / "by client", scheduler=client).rows
        )
        assert client.status == "running"
        assert_workers_keep_nothing_stale(rig.folder, client)


STALE = """
import functools, pathlib
import flashsim

ON = True

@functools.cache
def switch():
    return pathlib.Path({switch!r}).read_text() == "on"

class Mine(flashsim.Decoder):
    def decode(self, readings, voltages):
        return readings, (readings[:, 0] >= 0) & ON & switch()
"""


def assert_workers_keep_nothing_stale(folder, client):
    def failures(decoder, **options):
        codes = [{"type": "uncoded", "n": 3, "decoder": decoder}]
        experiment = {"codes": codes, "stop": {"words": 8}}
        return flashsim.run(experiment, folder / "stale", scheduler=client, **options).rows[0][
            "failures"
        ]

    (folder / "stale.py").write_text(text := STALE.format(switch=str(folder / "switch")))
    for state, expected in (("off", 8), ("on", 0)):
        (folder / "switch").write_text(state)
        assert failures(f"{folder}/stale.py:Mine", fresh=True) == expected
    exec(text, cells := {"__name__": "__main__"})
    for cells["ON"], expected in ((True, 0), (False, 8)):
        assert failures(cells["Mine"]) == expected


def test_an_unreachable_scheduler_is_a_clear_error(rig, monkeypatch):
    monkeypatch.setattr("flashsim.runner.cluster.Cluster.connect_seconds", 1)
    with socket.socket() as deaf:  # Held, so that nothing else can listen on its port.
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(flashsim.InputError, match="cannot reach the Dask scheduler"):
            flashsim.run(rig.file, rig.out, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert not rig.out.exists()
