"""A real Dask scheduler and two worker processes, all on loopback."""

import pickle
import socket
import subprocess
import sys
from contextlib import ExitStack, nullcontext

import pandas as pd
import pytest

import traffic_ca as tca
from traffic_ca.scenario.batch import cluster, running
from traffic_ca.scenario.batch.planning import planned
from traffic_ca.scenario.batch.running import Watcher

distributed = pytest.importorskip("distributed")

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path_factory):
    """A client, its scheduler's process, and a function that starts a worker."""
    home = tmp_path_factory.mktemp("cluster")
    contact = str(home / "scheduler.json")
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", "dask", role, *ON_LOOPBACK, "--scheduler-file", contact]
            process = stack.enter_context(subprocess.Popen([*command, *arguments], cwd=home))
            stack.callback(process.kill)
            return process

        def worker(name):
            return start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", home, "--name", name)

        scheduler = start("scheduler", "--port", "0")
        client = stack.enter_context(distributed.Client(scheduler_file=contact, set_as_default=False))
        yield client, scheduler, worker


def test_a_worker_dies_in_mid_batch_and_the_results_equal_a_local_run_s(study, dask):
    client, _, start_worker = dask
    workers = {name: start_worker(name) for name in ("one", "two")}
    sweeps = "sweep = [{ key = 'classes.scale', values = [1, 2, 3, 4, 5, 6] }, { close_each = {} }]"
    files = [study.change(sweeps + "\noutputs.skims = true"), study.closing(["a", "b"])]
    local = tca.run_batch(files, study.folder / "local")

    class Saboteur(Watcher):
        killed = None

        def finished(self, name, outcome):
            busy = [
                address
                for tasks in (client.processing(), client.has_what())
                for address in tasks
                if tasks[address]
            ]
            if busy and not self.killed:
                self.killed = workers[client.scheduler_info()["workers"][busy[0]]["name"]]
                self.killed.kill()

    batch, saboteur = planned(files, study.out, {}, force=False), Saboteur()
    for file in study.folder.glob("*.*"):  # the workers cannot have read them
        file.unlink()
    client.wait_for_workers(2, timeout=120)
    remote = batch.run(client.scheduler.address, saboteur)

    assert saboteur.killed.poll() is not None
    assert remote["status"].tolist() == ["converged"] * 18 + ["failed"]
    pd.testing.assert_frame_equal(
        remote.drop(columns="solve_seconds"), local.drop(columns="solve_seconds"), check_exact=True
    )
    for case in remote["case"][:-1]:
        here, there = study.folder / "local" / case, study.out / case
        assert (here / "links.csv").read_bytes() == (there / "links.csv").read_bytes()
        assert (there / "skims.omx").exists()


def test_a_lost_scheduler_ends_the_batch_with_its_table(study, dask):
    client, scheduler, _ = dask

    class Saboteur(Watcher):
        def notice(self, message):
            assert "no workers" in message
            scheduler.kill()

    batch = planned([study.today, study.closing("a")], study.out, {}, force=False)
    with pytest.raises(ConnectionError, match="run the batch again"):
        batch.run(client.scheduler.address, Saboteur())
    assert pd.read_csv(study.out / "comparison.csv")["status"].tolist() == ["not run", "not run"]


def test_doubts_are_shown_before_a_case_is_sent(study, monkeypatch, recwarn):
    def solve_all(cases):
        assert any("no class weighs them" in str(each.message) for each in recwarn)
        return ((case, case.solve()) for case in cases)

    monkeypatch.setattr(running, "connected", lambda *_: nullcontext(solve_all))
    study.write("links.csv", "from_node,to_node,free_flow_time,capacity,toll\n1,2,10,1000,5\n")
    assert tca.run_batch(study.today, study.out, scheduler="a cluster")["status"].tolist() == ["converged"]


def test_an_address_with_no_scheduler_is_refused(study, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(tca.InputError, match="No Dask scheduler answers"):
            tca.run_batch(study.today, study.out, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert not study.out.exists()


def test_a_worker_with_another_version_refuses_the_case():
    with pytest.raises(tca.InputError, match="Install the same"):
        cluster.solve_sent("0.0.0", pickle.dumps(None))
