"""How each kind of test is found and run.  The working directory is the top of the tree."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tally import Tally

OUTPUT = Path("build/test")
DIFF_LINES_SHOWN = 200
TAP_INSTALLATION = "tap-install"


def capture(command: Sequence[str | Path], **options: Any) -> tuple[str, int]:
    process = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                             stderr=subprocess.STDOUT, **options)
    return process.stdout.decode(errors="replace"), process.returncode


def empty_folder(path: Path) -> Path:
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir(parents=True)
    return path


def timed(files: list[Path], tally: Tally) -> Iterator[Path]:
    """Gives each file, and notes how long the caller takes over it."""
    for file in files:
        started = time.monotonic()
        yield file
        tally.seconds[file.stem] = time.monotonic() - started


def server_folder() -> Path:
    """Where scripts/private-pg keeps the server that the tests use."""
    return Path(os.environ["PGHOST"]).parent


def has_assertions() -> bool:
    """Whether the build that was installed last has them.  They call into the server."""
    return b"ExceptionalCondition" in Path("mmidx.so").read_bytes()


def install_library(assertions: bool) -> None:
    """Later connections load this build.  The server was given one of the two at the start."""
    if has_assertions() != assertions:
        subprocess.run(["scripts/private-pg", "install", server_folder()], check=True,
                       env=os.environ | {"ASSERTIONS": "1" if assertions else ""})
    if assertions and not has_assertions():
        sys.exit("mmidx.so was built without its assertions.")


def copy_installation() -> None:
    """The TAP tests keep this copy while other tests install another build."""
    shutil.rmtree(server_folder() / TAP_INSTALLATION, ignore_errors=True)
    shutil.copytree(server_folder() / "install", server_folder() / TAP_INSTALLATION, symlinks=True)


def emulated_variants() -> dict[str, str | None]:
    """The instruction sets that this processor lacks, each with what hinders emulating it."""
    if platform.machine() == "aarch64":
        return {"avx512": "needs an x86 machine"}
    missing = [tool for tool in ("aarch64-linux-gnu-gcc", "qemu-aarch64") if not shutil.which(tool)]
    variants: dict[str, str | None] = {"neon": f"needs {missing[0]}" if missing else None}
    cpuinfo = Path("/proc/cpuinfo")
    if not (cpuinfo.exists() and "avx512bw" in cpuinfo.read_text()):
        variants["avx512"] = None if Path("/usr/include/simde").is_dir() else "needs SIMDe"
    return variants


def run_unit(files: list[Path], tally: Tally) -> None:
    for file in timed(files, tally):
        variants = emulated_variants() if "RUN_SIMD" in file.read_text() else {}
        for variant, hindrance in [("native", None), *variants.items()]:
            name = f"{file} [{variant}]"
            if hindrance:
                tally.skip(f"{name}: {hindrance}")
                continue
            program = f"build/unit/{variant}/{file.stem}"
            output, status = capture(["make", "-s", "-j2", "-f", "test/unit/unit.mk",
                                      f"VARIANT={variant}", program])
            if status != 0:
                tally.fail(f"{name}: does not compile", output)
                continue
            emulator = ["qemu-aarch64"] if variant == "neon" else []
            tally.add_tap(name, *capture([*emulator, program]))


def run_installcheck(variable: str, files: list[Path], tally: Tally) -> None:
    """Runs pg_regress or its isolation twin, whichever the make variable stands for."""
    folder = empty_folder(OUTPUT / variable.lower())
    names = " ".join(file.stem for file in files)
    server_log = server_folder() / "run/server.log"
    log_start = server_log.stat().st_size
    output, status = capture(["make", "-s", "installcheck", f"{variable}={names}",
                              f"EXTRA_REGRESS_OPTS=--outputdir={folder}"])
    failed_before = len(tally.failures)
    for file in files:
        name = re.escape(file.stem)
        # PostgreSQL 15 words a success in the first way, later versions in the second.
        if success := re.search(rf"^(?:test {name} +\.\.\. ok|ok \d+ +- {name}) +(\d+) ms", output,
                                re.MULTILINE):
            tally.passed += 1
            tally.seconds[file.stem] = int(success[1]) / 1000
            print(f"ok      {file}")
        else:
            tally.fail(f"{file} (its output is in {folder}/results)")
    if status != 0:
        if len(tally.failures) == failed_before:
            tally.fail("make installcheck")
        diffs = folder / "regression.diffs"
        details = diffs.read_text(errors="replace") if diffs.exists() else ""
        print("\n".join((details or output).splitlines()[:DIFF_LINES_SHOWN]))
        with open(server_log, errors="replace") as log:
            log.seek(log_start)
            print(*(line for line in log if line.startswith("TRAP:")), sep="", end="")


def run_tap(files: list[Path], tally: Tally) -> None:
    """TAP tests start servers, which root may not, so they run from a copy that anyone can read."""
    pgxs = subprocess.check_output([os.environ.get("PG_CONFIG", "pg_config"), "--pgxs"], text=True)
    tools = Path(pgxs.strip()).parents[1] / "test"
    logs = empty_folder(OUTPUT / "tap")
    for file in timed(files, tally):
        if not (tools / "perl").is_dir():
            tally.skip(f"{file}: this PostgreSQL was built without TAP support")
            continue
        with tempfile.TemporaryDirectory(prefix="tap.") as scratch:
            copy = shutil.copytree("test", Path(scratch, "test"))
            shutil.copytree("sql/include", Path(scratch, "sql/include"))
            as_user: list[str] = []
            if os.geteuid() == 0:
                subprocess.run(["chown", "-R", "nobody:", scratch], check=True)
                as_user = ["setpriv", "--reuid=nobody", f"--regid={copy.stat().st_gid}",
                           "--clear-groups"]
            environment = {
                **{name: value for name, value in os.environ.items() if not name.startswith("PG")},
                "PATH": os.environ["PATH"].replace(f"{server_folder()}/install/",
                                                   f"{server_folder()}/{TAP_INSTALLATION}/"),
                "HOME": scratch,
                "TMPDIR": scratch,
                "PG_REGRESS": str(tools / "regress/pg_regress"),
                "TESTDIR": scratch,
                "TESTDATADIR": f"{scratch}/tmp_check",
                "TESTLOGDIR": f"{scratch}/tmp_check/log",
            }
            command = [*as_user, "perl", f"-I{tools}/perl", f"-I{copy}/perl", f"t/{file.name}"]
            if not tally.add_tap(str(file), *capture(command, cwd=copy, env=environment)):
                for log in Path(scratch).glob("tmp_check/log/*"):
                    shutil.copy(log, logs)
                print(f"Its logs are in {logs}.")


def run_python(files: list[Path], tally: Tally) -> None:
    report = empty_folder(OUTPUT / "python") / "report.xml"
    output, status = capture([sys.executable, "-m", "pytest", "--tb=short",
                              "--continue-on-collection-errors", f"--junit-xml={report}", *files])
    failed_before = len(tally.failures)
    passed: dict[str, int] = {}
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else []:
        module = case.get("classname", "")
        name = f"{module}: {case.get('name')}"
        tally.seconds[module.rpartition(".")[2]] += float(case.get("time", 0))
        if problems := [*case.iter("failure"), *case.iter("error")]:
            tally.fail(name, problems[0].text or "")
        elif (skip := case.find("skipped")) is not None:
            tally.skip(f"{name}: {skip.get('message')}")
        else:
            passed[module] = passed.get(module, 0) + 1
    for module, count in passed.items():
        tally.passed += count
        print(f"ok      {module} ({count})")
    if status != 0 and len(tally.failures) == failed_before:
        tally.fail(f"pytest: exited with status {status}", output)


@dataclass(frozen=True)
class Kind:
    name: str
    pattern: str
    run: Callable[[list[Path], Tally], None]
    needs_server: bool = True
    assertions: bool = True  # whether the server's mmidx is built with them
    shares_server: bool = True  # the other kinds run beside those that do


KINDS = [
    Kind("tap", "test/t/*.pl", run_tap, shares_server=False),
    Kind("unit", "test/unit/*_test.c", run_unit, needs_server=False, shares_server=False),
    Kind("regress", "sql/*.sql", partial(run_installcheck, "REGRESS")),
    Kind("isolation", "test/specs/*.spec", partial(run_installcheck, "ISOLATION")),
    Kind("python", "test/python/test_*.py", run_python, assertions=False),
]
