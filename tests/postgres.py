"""A real throw-away PostgreSQL server, for tests and benchmarks, from the programs that the system has."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support import require_program


class Server:
    """Listens on a socket in its own folder alone, so any number can run at once."""

    def __init__(self, folder):
        self.folder, self.programs = folder, _find_programs()
        # PostgreSQL refuses to run as root.
        self._account = "nobody" if os.getuid() == 0 else None
        if self._account:
            shutil.chown(folder, self._account)
        self._run(
            "initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"
        )

    def url(self, database="postgres"):
        return f"postgresql://postgres:@/{database}?host={self.folder}"

    def start(self):
        self._run("pg_ctl", "start", "--log", self.folder / "log", "-o", f"-h '' -k '{self.folder}'")

    def stop(self, mode="fast"):
        if (self.folder / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--mode", mode)

    def _run(self, program, *arguments):
        command = [self.programs / program, "--pgdata", self.folder, *arguments]
        done = subprocess.run(command, cwd=self.folder, user=self._account, capture_output=True, text=True)
        if done.returncode:
            log = self.folder / "log"
            raise RuntimeError(f"{program} failed: {done.stderr}{log.read_text() if log.exists() else ''}")


def _find_programs():
    """The folder of `pg_ctl` on PATH, or else of Debian's newest, which is not on PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), key=lambda path: float(path.parts[-3]))
    if not (found := shutil.which("pg_ctl")) and not debian:
        require_program("pg_ctl")
    return Path(found or debian[-1]).resolve().parent


@contextmanager
def temporary_server():
    with tempfile.TemporaryDirectory(prefix="varwatch-pg-") as folder:
        server = Server(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop("immediate")


@contextmanager
def temporary_database(server):
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        yield server.url(name)
    finally:
        with psycopg.connect(server.url(), autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
