"""A cluster on loopback, reached through a relay that delays what it carries."""

import contextlib
import signal
import socket
import threading
import time
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from helpers import counts

import flashsim
from flashsim.runner.cluster import Cluster
from flashsim.runner.session import Session

pytestmark = pytest.mark.usefixtures("no_figures")

EXPERIMENT = {
    "codes": [{"type": "uncoded", "n": 6}],
    "channel": {"type": "translocation", "probability": 0.02},
    "stop": {"words": 500},
}


class Relay:
    """Calls `before_fetch` once, as the first request for a result is about to pass."""

    def __init__(self, port):
        self.port, self.delay, self.before_fetch = port, 0, lambda: None
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.sockets = [self.listener]
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                ends = self.listener.accept()[0], socket.create_connection(("127.0.0.1", self.port))
                self.sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self.carry, args=pair, daemon=True).start()

    def carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 20):
                if b"gather" in data:
                    action, self.before_fetch = self.before_fetch, lambda: None
                    action()
                time.sleep(self.delay)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def close(self):
        for end in self.sockets:
            with contextlib.suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flashsim.runner.session.Session.write_outputs", lambda _: None)
        return counts(flashsim.run(EXPERIMENT, tmp_path_factory.mktemp("local"), 1).rows)


@pytest.fixture
def cluster():
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    local |= {"scheduler_kwargs": {"dashboard": False}, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        yield cluster


@pytest.fixture
def relay(cluster):
    with contextlib.closing(Relay(cluster.scheduler.port)) as relay:
        cut = threading.Timer(60, relay.close)  # A run that gets nowhere then fails, not hangs.
        cut.start()
        yield relay
        cut.cancel()


def test_results_arrive_over_a_slow_link(relay, expected, tmp_path):
    relay.delay = 0.075
    assert counts(flashsim.run(EXPERIMENT, tmp_path, scheduler=relay.address).rows) == expected


def test_a_worker_that_dies_holding_a_result(cluster, relay, expected, tmp_path, monkeypatch):
    """The run must go on reporting meanwhile: its notice is what brings the next worker."""
    notice, notices = Cluster.notice, []

    def answer(executor):
        if text := notice(executor):
            notices.append(text)
            cluster.scale(2)  # The dead one still counts.

    monkeypatch.setattr(Cluster, "recount_seconds", 0)
    monkeypatch.setattr(Cluster, "notice", answer)
    relay.before_fetch = lambda: cluster.sync(cluster.workers[0].close)
    assert counts(flashsim.run(EXPERIMENT, tmp_path, scheduler=relay.address).rows) == expected
    assert notices


def test_ctrl_c_does_not_wait_for_a_fetch_and_spares_the_client(relay, expected, tmp_path):
    ended, gave_up = threading.Event(), []

    def interrupt_and_stall():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if not ended.wait(30):
            gave_up.append(True)

    relay.before_fetch = interrupt_and_stall
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with Client(relay.address, set_as_default=False) as client:
        try:
            with pytest.raises(KeyboardInterrupt):
                flashsim.run(EXPERIMENT, tmp_path, scheduler=client)
        finally:
            ended.set()
            signal.signal(signal.SIGINT, before)
        assert not gave_up
        assert counts(flashsim.run(EXPERIMENT, tmp_path, scheduler=client).rows) == expected


class Scale(flashsim.Mechanism):
    table: str

    def on_program(self, page):
        page.charge *= float(Path(self.table).read_text())


def test_data_files_are_read_before_the_first_job(cluster, tmp_path, monkeypatch):
    """One of them is named only by what a decoder assumes."""
    true, assumed = tables = tmp_path / "true.txt", tmp_path / "assumed.txt"
    true.write_text("0.9")
    assumed.write_text("0.8")
    assumes = {"channel.mechanisms": [{"type": Scale, "table": str(assumed)}]}
    code = {"type": "mlc", "n": 2, "levels": 2, "decoder": {"type": "soft", "assumes": assumes}}
    channel = {"sensing": {"sigma": 0.6}, "mechanisms": [{"type": Scale, "table": str(true)}]}
    experiment = EXPERIMENT | {"codes": [code], "channel": channel}
    measure = Session.measure

    def measure_without_them(session, rows):
        for table in tables:
            table.rename(table.with_suffix(".hidden"))
        return measure(session, rows)

    with monkeypatch.context() as patch:
        patch.setattr(Session, "measure", measure_without_them)
        rows = flashsim.run(experiment, scheduler=cluster.scheduler_address, save=False).rows
    for table in tables:
        table.with_suffix(".hidden").rename(table)
    assert counts(rows) == counts(flashsim.run(experiment, workers=1, save=False).rows)
