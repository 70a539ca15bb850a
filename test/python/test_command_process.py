"""The installed command as a process: its private server, its signals and its exit statuses."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from processes import PATIENCE, wait_until

from cli.locks import is_held

TOP = Path(__file__).resolve().parents[2]


def start(*words, program=None, **options):
    """The tests' own installation of PostgreSQL, and so of the command, is first on PATH."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([program or shutil.which("mmidx"), *words], text=True,
                            **pipes | options)


def ended(process, text=""):
    out, err = process.communicate(text, PATIENCE)
    return process.returncode, out, err


def test_the_private_server_runs_while_a_command_uses_it(tmp_path):
    # Only its owner may enter tmp_path, and this name is too long for a socket.
    folder = tmp_path / ("it's " + "long " * 20)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    environment |= {"XDG_DATA_HOME": str(folder), "PGOPTIONS": "--meant-for=another"}
    lock = folder / "mmidx/server.lock"

    psql = start("psql", "-XAt", env=environment)
    load = start("load", "-", "--format=csv", "--table=t", env=environment)
    assert ended(load, "1,2\n")[:2] == (0, "Loaded 1 vector into t.\n")
    print("SHOW listen_addresses; TABLE t;", file=psql.stdin, flush=True)
    assert [psql.stdout.readline(), psql.stdout.readline()] == ["\n", "0|[1,2]\n"]
    assert is_held(lock)
    socket_folder = Path(lock.read_text().partition(" ")[2])
    assert socket_folder.stat().st_mode & 0o077 == 0

    psql.kill()
    wait_until(lambda: lock.read_text() == "")
    ended(psql)
    assert not socket_folder.exists()

    psql = start("psql", "-XAt", env=environment)
    print("TABLE t;", file=psql.stdin, flush=True)
    assert psql.stdout.readline() == "0|[1,2]\n"
    os.kill(int(lock.read_text().partition(" ")[0]), signal.SIGKILL)
    ended(psql)
    assert ended(start("psql", "-XAtc", "TABLE t", env=environment)) == (0, "0|[1,2]\n", "")
    assert not is_held(lock)


def test_psql_reaches_the_database_of_db_though_a_service_names_another(conn, tmp_path):
    (tmp_path / "services").write_text("[other]\ndbname=postgres\napplication_name=served\n")
    psql = start("psql", "--db", f"service=other dbname={conn.info.dbname}", "-XAtc",
                 "SELECT current_database(), current_setting('application_name')",
                 env=os.environ | {"PGSERVICEFILE": str(tmp_path / "services")})
    assert ended(psql) == (0, f"{conn.info.dbname}|served\n", "")


def test_an_interrupted_load_leaves_nothing(conn):
    load = start("load", "-", "--format=jsonl", "--table=t", "--sql")
    print("[1, 2, 3, 4, 5, 6, 7, 8, 9]\n" * 20_000, file=load.stdin, flush=True)
    assert load.stdout.readline().startswith("CREATE TABLE")
    load.send_signal(signal.SIGTERM)
    load.wait(PATIENCE)
    assert ended(load)[::2] == (128 + signal.SIGTERM, "mmidx: interrupted\n")
    assert conn.execute("SELECT to_regclass('t')").fetchone() == (None,)


def test_a_closed_pipe_ends_it_quietly(conn):
    reading, writing = os.pipe()
    os.close(reading)
    load = start("load", "-", "--format=csv", "--table=t", stdout=writing)
    os.close(writing)
    assert ended(load, "1,2\n") == (128 + signal.SIGPIPE, None, "")


@pytest.mark.parametrize("words, status, text", [
    (["--help"], 0, "duplicates"), ([], 2, "usage:"), (["like", "a", "-n0"], 2, "1 to a"),
    (["load", "absent.csv", "--table=t"], 1, "mmidx: absent.csv: No such file"),
    (["duplicates", "--db", "host={folder}"], 1, "Is the server running")])
def test_exit_statuses_in_a_checkout(tmp_path, words, status, text):
    (tmp_path / "argparse.py").write_text("raise SystemExit('the working directory is imported')")
    (tmp_path / "link").symlink_to(TOP / "bin/mmidx")
    outcome = ended(start(*(word.format(folder=tmp_path) for word in words),
                          program=tmp_path / "link", cwd=tmp_path))
    assert outcome[0] == status and text in outcome[2 if status else 1]
    assert "Traceback" not in outcome[2]


def test_a_missing_module_is_named(tmp_path):
    bare = tmp_path / "python"
    bare.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
    bare.chmod(0o755)
    status, _, message = ended(start("duplicates", env=os.environ | {"PYTHON": str(bare)}))
    assert status == 1 and "python3-psycopg" in message


def test_a_checkout_installs_python_unless_another_is_named(tmp_path):
    launcher, installer = tmp_path / "bin/mmidx", tmp_path / "scripts/install-packages"
    # The checkout's own bin is all of PATH, and the launcher finds no Python of Debian's.
    programs = {
        launcher: (TOP / "bin/mmidx").read_text().replace("/usr/bin/python3", "/absent"),
        installer: f'#!/bin/sh\necho "Installing $1"\nln -s "{sys.executable}" "$PATH/python3"\n'}
    for file, text in programs.items():
        file.parent.mkdir()
        file.write_text(text)
        file.chmod(0o755)
    for name in "dirname", "ln", "readlink":
        (launcher.parent / name).symlink_to(shutil.which(name))
    (tmp_path / "cli").symlink_to(TOP / "cli")
    environment = {"PATH": str(launcher.parent)}

    status, _, message = ended(start("--help", program=launcher, env=environment | {"PYTHON": "x"}))
    assert status == 1 and message.startswith("mmidx: x was not found")

    status, out, message = ended(start("--help", program=launcher, env=environment))
    assert (status, message) == (0, "Installing python\n") and out.startswith("usage: mmidx")
