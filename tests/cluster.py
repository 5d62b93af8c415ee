"""A real Dask scheduler and its workers, as processes on loopback."""

import json
import os
import subprocess
import sys
import time

_NO_PAGES = "--dashboard-address=127.0.0.1:0"


class Cluster:
    def __init__(self, folder, workers=2):
        self.folder, self.file, self.workers = folder, folder / "scheduler.json", []
        self.scheduler = self._start("scheduler", "--port=0", "--no-dashboard", _NO_PAGES)
        try:
            for _ in range(workers):
                self.add_worker()
            self.address = self._wait_for_address()
            self.wait_for_workers(workers)
        except BaseException:
            self.close()
            raise

    def add_worker(self):
        options = "--nthreads=1", "--no-nanny", "--no-dashboard", _NO_PAGES
        self.workers.append(self._start("worker", *options, f"--local-directory={self.folder}"))

    def wait_for_workers(self, count):
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            if count:
                client.wait_for_workers(count, timeout=120)

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _start(self, role, *options):
        command = [sys.executable, "-m", "dask", role, "--host=127.0.0.1", *options]
        with (self.folder / f"{role}.log").open("a") as log:
            return subprocess.Popen(
                [*command, f"--scheduler-file={self.file}"],
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=os.environ | {"OMP_NUM_THREADS": "1"},
            )

    def _wait_for_address(self):
        deadline = time.monotonic() + 120
        while self.scheduler.poll() is None and time.monotonic() < deadline:
            try:
                return json.loads(self.file.read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        raise RuntimeError((self.folder / "scheduler.log").read_text())
