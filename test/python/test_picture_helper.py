"""The helper process: when it starts and ends, and what comes of its death."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import picture_writers as write
import psycopg
import pytest
from large_pictures import lossless_webp
from picture_oracle import encode, refusal, scene
from processes import children, needs_proc, status, wait_until
from psycopg import errors

pytestmark = needs_proc

FILE = encode(scene(30, 20), "TIFF")


def read(conn, file=FILE):
    return conn.execute("SELECT width, error FROM image_features(%b)", [file]).fetchone()


def started_helper(conn):
    assert read(conn) == (30, None)
    [pid] = children(conn.info.backend_pid)
    return pid


def disturb(conn, action, statement):
    """Acts on the helper's process while the backend waits for it."""
    helper, backend = started_helper(conn), conn.info.backend_pid
    os.kill(helper, signal.SIGSTOP)
    with ThreadPoolExecutor() as pool, psycopg.connect(autocommit=True) as observer:
        result = pool.submit(lambda: conn.execute(statement, [FILE]).fetchone())
        wait_until(lambda: observer.execute(
            "SELECT wait_event = 'Extension' FROM pg_stat_activity WHERE pid = %s",
            [backend]).fetchone()[0])
        action(helper, observer)
    wait_until(lambda: not Path(f"/proc/{helper}").exists())
    return result.result()


def crash(helper, observer):
    os.kill(helper, signal.SIGKILL)


def test_one_helper_serves_a_session(conn):
    backend = conn.info.backend_pid
    assert read(conn, encode(scene(30, 20), "JPEG")) == (30, None) and not children(backend)
    helper = started_helper(conn)
    assert read(conn, FILE[:-9]) == (None, "TIFF picture is truncated")
    with pytest.raises(errors.QueryCanceled), conn.transaction():
        conn.execute("SET LOCAL statement_timeout = 1; SELECT pg_sleep(60)")
    assert started_helper(conn) == helper

    assert sorted(os.listdir(f"/proc/{helper}/fd")) == ["0", "1", "2"]
    assert "libtiff" in Path(f"/proc/{helper}/maps").read_text()
    assert not any(name in Path(f"/proc/{backend}/maps").read_text()
                   for name in ["libtiff", "libheif", "libjxl", "liblcms"])
    conn.close()
    wait_until(lambda: not Path(f"/proc/{helper}").exists())


def test_its_death_is_an_ordinary_error(conn):
    with pytest.raises(errors.ExternalRoutineException, match="signal 9"):
        disturb(conn, crash, "SELECT image_hash(%b)")
    [error] = disturb(conn, crash, "SELECT error FROM image_features(%b)")
    assert error == "the process that was decoding a TIFF picture ended unexpectedly"

    idle = started_helper(conn)
    os.kill(idle, signal.SIGKILL)
    wait_until(lambda: status(idle)[0] == "Z")
    assert started_helper(conn) != idle


@pytest.mark.parametrize("function, error", [("pg_cancel_backend", "canceling statement"),
                                             ("pg_terminate_backend", "terminating connection")])
def test_it_ends_with_the_query(conn, function, error):
    backend = conn.info.backend_pid
    with pytest.raises(psycopg.Error, match=error):
        disturb(conn, lambda _, observer: observer.execute(f"SELECT {function}({backend})"),
                "SELECT error FROM image_features(%b)")


def test_the_time_limit(conn):
    os.kill(started_helper(conn), signal.SIGSTOP)
    conn.execute("SET mmidx.image_helper_timeout = 50")
    assert read(conn) == (None, "TIFF picture takes too long to decode")
    assert not children(conn.info.backend_pid)
    assert refusal(conn, lossless_webp(16000, 16000)).sqlstate == "54000"
    conn.execute("SET mmidx.image_helper_timeout = 0")
    started_helper(conn)


def test_a_large_webp_is_decoded_there(conn):
    def average(file):
        return conn.execute("SELECT average::real[] FROM image_features(%b, srgb => true)",
                            [file]).fetchone()[0]

    def with_profile(side):
        profile = write.rgb_profile("ProPhoto")
        chunks = (b"WEBPVP8X\x0a\0\0\0\x20\0\0\0" + (side - 1).to_bytes(3, "little") * 2 + b"ICCP"
                  + len(profile).to_bytes(4, "little") + profile
                  + lossless_webp(side, side, (90, 60, 30))[12:])
        return b"RIFF" + len(chunks).to_bytes(4, "little") + chunks

    assert average(lossless_webp(5001, 5001, (90, 60, 30))) == [90, 60, 30]
    assert children(conn.info.backend_pid)
    file = lossless_webp(5001, 5001)
    assert "damaged" in refusal(conn, file[:25] + b"\xff" * (len(file) - 25)).message_primary
    converted = average(with_profile(5001))
    assert converted == average(with_profile(9))
    assert np.abs(write.in_space(np.array(converted), "ProPhoto") - [90, 60, 30]).max() <= 1


def test_a_broken_installation_is_not_blamed_on_the_file(conn):
    folder, = conn.execute("SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'").fetchone()
    program = Path(folder, "mmidx_image_helper")
    assert "starts it itself" in subprocess.run([program], capture_output=True, text=True).stderr
    aside = program.rename(program.with_suffix(".aside"))
    try:
        with pytest.raises(psycopg.Error, match="could not start .*mmidx_image_helper"):
            read(conn)
        assert read(conn, lossless_webp(5001, 5001, (1, 2, 3))) == (5001, None)
        for script, complaint in [("exit 127", "could not start"),
                                  ("head -c 99 /dev/zero >&0", "another version")]:
            program.write_text(f"#!/bin/sh\n{script}\n")
            program.chmod(0o755)
            with pytest.raises(psycopg.Error, match=complaint):
                read(conn)
    finally:
        aside.replace(program)
    started_helper(conn)


def test_the_helper_leaks_nothing(conn):
    png = encode(scene(200, 200), "PNG", icc_profile=write.rgb_profile("Display P3"))
    files = [write.heic(png), write.avif(png), write.jxl(png), write.tiff(scene(200, 200), 2, 16),
             encode(scene(200, 200), "TIFF", icc_profile=write.rgb_profile("ProPhoto", 99000))]
    helper, sizes = started_helper(conn), []
    for _ in range(20):
        for file in files:
            conn.execute("SELECT image_features(%b, srgb => true), image_features(%b)",
                         [file, file[:-99]])
        fields = Path(f"/proc/{helper}/status").read_text()
        sizes.append(int(fields.split("RssAnon:")[1].split()[0]))
    assert min(sizes[-5:]) - min(sizes[5:10]) < 1000
