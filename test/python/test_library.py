"""What the build installs: the library's exported symbols, and the extensions' files."""

import lzma
import os
import re
import subprocess
from pathlib import Path


def test_only_what_the_server_calls_is_exported(conn):
    folder, = conn.execute("SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'").fetchone()
    listing = subprocess.check_output(["nm", "-DP", "--defined-only", f"{folder}/mmidx.so"],
                                      text=True)
    exported = {line.split()[0] for line in listing.splitlines()}
    functions = {name for name in exported if f"pg_finfo_{name}" in exported}
    others = exported - functions - {f"pg_finfo_{name}" for name in functions}

    # A function that the server calls by name, such as a worker's, must start with "mmidx_".
    assert "mmidx_build_worker" in others
    assert {name for name in others if not name.startswith("mmidx_")} == {
        "Pg_magic_func", "_PG_init"}

    scripts = [file.read_text() for file in Path().glob("mmidx*--*.sql")]
    scripts += [lzma.decompress(file.read_bytes()).decode()
                for file in Path("test/fixtures").glob("*.sql.xz")]
    declared = {name for name, in conn.execute("SELECT prosrc FROM pg_proc WHERE probin ~ 'mmidx'")}
    assert declared <= functions <= declared | set(re.findall(r"\w+", "".join(scripts)))


def test_install_and_uninstall(tmp_path):
    def make(target):
        subprocess.run(["make", "-s", "with_llvm=no", f"DESTDIR={tmp_path}", target], check=True,
                       env={**os.environ, "MAKEFLAGS": ""})
        return {file.name: file for file in tmp_path.rglob("*") if file.is_file()}

    version = re.search(r"default_version = '(.*)'", Path("mmidx.control").read_text())[1]
    installed = make("install")
    for name in "mmidx", "mmidx_vector":
        assert {f"{name}.control", f"{name}--{version}.sql",
                f"{name}--0.1.0--0.2.0.sql"} <= installed.keys()
        installed[f"{name}.control"].with_name(f"{name}--0.1.0.sql").touch()
    assert not make("uninstall")
