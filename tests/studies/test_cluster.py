"""A real Dask scheduler and its workers, on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest

import pycryo
from pycryo.resources import VA_DIR
from pycryo.toolchain import ngspice_library

distributed = pytest.importorskip("distributed")


@contextmanager
def dask(role, home, *arguments):
    """With a folder and a cache of its own, as on another machine."""
    home.mkdir()
    env = {**os.environ, "PYCRYO_CACHE": str(home), "PYCRYO_NGSPICE": str(ngspice_library())}
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", *arguments]
    with subprocess.Popen(command, cwd=home, env=env, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    source = shutil.copytree(VA_DIR, tmp_path / "only here") / "cryo_ekv.va"
    process = pycryo.load_process("sky130")
    process = replace(process, pmos=None, nmos=replace(process.nmos, modules=[str(source)]))
    options = {"process": process, "temps": "4:300:40"}
    local = pycryo.study("iv", **options)

    with ExitStack() as stack:
        contact = tmp_path / "scheduler.json"
        stack.enter_context(dask("scheduler", tmp_path / "s", "--port", "0", "--scheduler-file", contact))
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        running = stack.enter_context(ThreadPoolExecutor(1)).submit(
            pycryo.study, "iv", scheduler=address, **options
        )

        # Once the tasks wait at the scheduler, the source goes: the workers can only have it from them.
        wait_for(
            lambda: (
                client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) or running.done()
            )
        )
        shutil.rmtree(source.parent)
        victim, _ = (
            stack.enter_context(dask("worker", tmp_path / name, address, "--nthreads", "1", "--no-nanny"))
            for name in "ab"
        )
        wait_for(lambda: list((tmp_path / "a").rglob("cryo_ekv-*.osdi")) or running.done())
        assert not running.done()
        victim.kill()
        remote = running.result(timeout=240)

    assert remote.ok
    assert (list(remote), remote.restored) == (list(local), 0)
    assert list((tmp_path / "b").rglob("cryo_ekv-*.osdi"))


def test_a_senseless_address_names_the_way_out():
    with pytest.raises(pycryo.SetupError, match="dask scheduler"):
        pycryo.study("iv", scheduler="nonsense://")
