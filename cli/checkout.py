"""What the command does for itself in a checkout: install packages, and build the extension."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from cli import terminal
from cli.errors import CommandError
from cli.locks import locked

TOP = Path(__file__).resolve().parents[1]
IS_CHECKOUT = (TOP / "mmidx.control").exists()

BUILD_INPUTS = ["Makefile", "*.control", "src", "scripts", "bin", "cli", "build/flags"]
SOURCE_SUFFIXES = (".c", ".h", ".sql", ".mk")
LOG_LINES_SHOWN = 15

# Under root the server runs as another user, who could not reach its programs in root's home.
ROOTS_CACHE = Path("/var/cache/mmidx")


def install_packages(group: str) -> None:
    """As "make demo" does.  The script says what it installs, or what it could not."""
    subprocess.run([TOP / "scripts/install-packages", group], stdout=2)


def _postgres_bindir() -> Path | None:
    try:
        output = subprocess.check_output([os.environ.get("PG_CONFIG", "pg_config"), "--bindir"],
                                         stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return None
    bindir = Path(os.fsdecode(output.strip()))
    return bindir if (bindir / "postgres").exists() else None


def _state(bindir: Path) -> str:
    """Changes whenever a source file or the PostgreSQL installation does."""
    files = [str(bindir / "postgres"), str(TOP / "Makefile"), str(TOP / "mmidx.control")]
    for folder, _, names in os.walk(TOP / "src"):
        files += [f"{folder}/{name}" for name in names if name.endswith(SOURCE_SUFFIXES)]
    return repr(sorted((file, os.stat(file).st_mtime_ns) for file in files))


def _writable_sources(folder: Path) -> Path:
    if os.access(TOP, os.W_OK) and (os.access(TOP / "build", os.W_OK)
                                    or not (TOP / "build").exists()):
        return TOP
    copy = folder / "sources"
    copy.mkdir()
    inputs = [path.relative_to(TOP) for name in BUILD_INPUTS for path in TOP.glob(name)]
    # Times are kept, so that what is already compiled stays so.
    if subprocess.run(["cp", "-R", "--preserve=timestamps", "--parents", *inputs, copy],
                      cwd=TOP).returncode \
            or subprocess.run(["chmod", "-R", "u+w", copy]).returncode:
        raise CommandError(f"{TOP} is read-only, and could not be copied to build it")
    return copy


def _build(folder: Path) -> None:
    # The build is tried even if this fails, since the libraries for pictures are optional.
    install_packages("build")
    terminal.note("Building the extension for the private server.")
    for old in "install", "sources":
        shutil.rmtree(folder / old, ignore_errors=True)
    log = folder / "build.log"
    environment = {name: value for name, value in os.environ.items()
                   if name not in ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "DATA")}
    script = _writable_sources(folder) / "scripts/private-pg"
    with log.open("wb") as output:
        status = subprocess.run([script, "install", folder], stdin=subprocess.DEVNULL,
                                stdout=output, stderr=output, env=environment).returncode
    shutil.rmtree(folder / "sources", ignore_errors=True)
    if status != 0:
        raise CommandError(f"the extension could not be built; {log} ends:",
                           *log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:])


def private_installation(data_folder: Path) -> Path:
    """The programs of a copy of PostgreSQL that has this checkout's extension."""
    if _postgres_bindir() is None:
        install_packages("build")
    bindir = _postgres_bindir()
    if bindir is None:
        raise CommandError("no PostgreSQL server was found to run",
                           "Install one, name its pg_config in PG_CONFIG, or use --db.")
    folder = data_folder / "build"
    if os.geteuid() == 0:
        digest = hashlib.sha256(bytes(TOP) + b"\0" + bytes(bindir)).hexdigest()
        folder = ROOTS_CACHE / f"command-{digest[:12]}"
        if not ROOTS_CACHE.exists():
            ROOTS_CACHE.mkdir(parents=True)
            ROOTS_CACHE.chmod(0o755)
    folder.mkdir(exist_ok=True)

    with locked(folder / "lock"):
        stamp, state = folder / "stamp", _state(bindir).encode()
        if not stamp.exists() or stamp.read_bytes() != state:
            stamp.unlink(missing_ok=True)
            _build(folder)
            stamp.write_bytes(state)
    return folder / "install" / bindir.relative_to("/")
