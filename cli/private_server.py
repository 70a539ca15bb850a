"""The server that the command keeps for itself.  It runs only while some command uses it.

Three locks in the data folder let commands come and go in any order:

  change.lock   is held to join, start or stop the server.
  users.lock    is shared by the commands that use it.  The last to leave stops it.
  server.lock   is held by the server's processes, and so says whether any is alive.  The file
                names the postmaster and the folder of its socket.
"""

import fcntl
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cli import checkout, terminal
from cli.errors import CommandError
from cli.locks import is_held, locked, try_lock

SUPERUSER = "postgres"
PORT = "5432"
LOG_LINES_SHOWN = 5
POLL_SECONDS = 0.005
STATUS_LINE = 7  # of postmaster.pid, from 0

# A socket's path has about 100 bytes at most, which a home folder or TMPDIR may exceed.
SOCKET_PREFIX = "/tmp/mmidx-"

# The user may change these, in postgresql.conf or by ALTER SYSTEM.
INITIAL_SETTINGS = """
maintenance_work_mem = 512MB
max_wal_size = 2GB
work_mem = 64MB
wal_level = minimal
max_wal_senders = 0
jit = off
"""


def data_folder() -> Path:
    base = os.environ.get("XDG_DATA_HOME", "")
    return Path(base if os.path.isabs(base) else os.path.expanduser("~/.local/share"), "mmidx")


def _server_user() -> dict[str, Any]:
    """Arguments for subprocess.  PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def _hand_over(folder: Path | str) -> None:
    if user := _server_user():
        os.chown(folder, user["user"], user["group"])


class PrivateServer:
    def __init__(self, launcher_folder: Path) -> None:
        self.launcher_folder = launcher_folder
        self.folder = data_folder()
        self.home = self.folder / "server"
        self.log = self.folder / "server.log"
        self.server_lock = self.folder / "server.lock"

    @contextmanager
    def running(self) -> Iterator[dict[str, str]]:
        """Gives libpq's parameters.  This forks, so it comes before any thread or connection."""
        advice = "Name another folder in XDG_DATA_HOME, or a server with --db."
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise CommandError(f"{self.folder} cannot be made: {error.strerror}", advice) from None
        if self.folder.stat().st_uid != os.geteuid():
            raise CommandError(f"{self.folder} belongs to another user", advice)
        with (self.folder / "users.lock").open("a") as users, self._stopped_afterwards(users):
            with locked(self.folder / "change.lock"):
                fcntl.flock(users, fcntl.LOCK_SH)
                if not self._is_ready():
                    self._stop()
                    self._start()
                socket_folder = self._recorded()[1]
            yield {"host": socket_folder, "port": PORT, "user": SUPERUSER, "dbname": "postgres"}

    @contextmanager
    def _stopped_afterwards(self, users: IO[str]) -> Iterator[None]:
        """A child waits for the end of a pipe, which comes even if this process is killed.

        A dying process may close the pipe before it lets go of its lock, so the child, which shares
        that lock, releases it.
        """
        reading, writing = os.pipe()
        child = os.fork()
        if child == 0:
            try:
                os.setsid()
                for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
                    signal.signal(number, signal.SIG_IGN)
                for descriptor in writing, 0, 1, 2:
                    with suppress(OSError):
                        os.close(descriptor)
                os.read(reading, 1)
                with locked(self.folder / "change.lock"), \
                        (self.folder / "users.lock").open("a") as alone:
                    fcntl.flock(users, fcntl.LOCK_UN)
                    if try_lock(alone):
                        self._stop()
            finally:
                os._exit(0)
        os.close(reading)
        try:
            yield
        finally:
            os.close(writing)
            os.waitpid(child, 0)

    def _recorded(self) -> tuple[str, str]:
        """The process and the socket folder of the last start, or two empty strings."""
        process, _, socket_folder = self.server_lock.read_text().partition(" ")
        return process, socket_folder

    def _postmaster_file(self) -> list[str]:
        try:
            text = (self.home / "data/postmaster.pid").read_text(errors="replace")
        except FileNotFoundError:
            text = ""
        return [line.strip() for line in text.split("\n")]

    def _is_ready(self) -> bool:
        lines = self._postmaster_file()
        return is_held(self.server_lock) and lines[0] == self._recorded()[0] \
            and lines[STATUS_LINE:STATUS_LINE + 1] == ["ready"]

    def _stop(self) -> None:
        """Returns once every process of the server has ended.  change.lock is held."""
        # The signal is repeated, since a server that is just starting may miss it.
        while is_held(self.server_lock):
            if (process := self._recorded()[0] or self._postmaster_file()[0]).isdecimal():
                with suppress(ProcessLookupError):
                    os.kill(int(process), signal.SIGINT)
            time.sleep(POLL_SECONDS)

        # A server that crashed leaves its files, and PostgreSQL would take any process with the
        # same number for it.
        process, socket_folder = self._recorded()
        if process and self._postmaster_file()[0] == process:
            (self.home / "data/postmaster.pid").unlink()
        if socket_folder.startswith(SOCKET_PREFIX):
            shutil.rmtree(socket_folder, ignore_errors=True)
        self.server_lock.write_text("")

    def _start(self) -> None:
        """Returns once the server accepts connections.  change.lock is held."""
        bindir = checkout.private_installation(self.folder) if checkout.IS_CHECKOUT \
            else self.launcher_folder
        if not (bindir / "postgres").exists():
            raise CommandError(f"there is no PostgreSQL server in {bindir}",
                               "Install it, or use another with --db.")
        if not (self.home / "data").exists():
            self._create_cluster(bindir)

        socket_folder = tempfile.mkdtemp(prefix=os.path.basename(SOCKET_PREFIX),
                                         dir=os.path.dirname(SOCKET_PREFIX))
        _hand_over(socket_folder)
        with self.server_lock.open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            server = self._spawn([bindir / "postgres", "-k", socket_folder, "-p", PORT,
                                  "-c", "listen_addresses="], "data", lock.fileno())
            lock.write(f"{server.pid} {socket_folder}")

        # The import takes longer than the server's start, so the two run side by side.
        import psycopg  # noqa: F401
        while not self._is_ready():
            if server.poll() is not None:
                raise self._failure("start")
            time.sleep(POLL_SECONDS)

    def _create_cluster(self, bindir: Path) -> None:
        terminal.note(f"Creating a private server in {self.folder}.")
        self.home.mkdir(mode=0o700, exist_ok=True)
        _hand_over(self.home)
        # The cluster gets its name last, so one that was left half made is never started.
        new = self.home / "new"
        shutil.rmtree(new, ignore_errors=True)
        with self.server_lock.open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if self._spawn([bindir / "initdb", "--auth=trust", f"--username={SUPERUSER}",
                            "--encoding=UTF8", "--no-locale"], new.name, lock.fileno()).wait():
                raise self._failure("be created")
        with (new / "postgresql.conf").open("a") as settings:
            settings.write(INITIAL_SETTINGS)
        new.rename(self.home / "data")

    def _spawn(self, command: list[Path | str], cluster: str, lock: int) -> subprocess.Popen[bytes]:
        """Starts a program of the server, out of reach of the terminal's signals."""
        user = _server_user()
        home = os.open(self.home, os.O_RDONLY)
        # The user "nobody" may not pass through root's home, but may use a folder that is open.
        path = f"/proc/self/fd/{home}" if user and os.path.isdir("/proc/self/fd") else self.home
        try:
            with self.log.open("wb") as log:
                return subprocess.Popen(
                    [*command, "-D", f"{path}/{cluster}"], cwd="/", pass_fds=[home, lock],
                    stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True,
                    env=os.environ | {"LC_ALL": "C"}, **user)
        finally:
            os.close(home)

    def _failure(self, step: str) -> CommandError:
        lines = self.log.read_text(errors="replace").strip().splitlines()
        return CommandError(f"the private server in {self.folder} could not {step}; its log ends:",
                            *lines[-LOG_LINES_SHOWN:])
