"""Counts of passed, failed and skipped tests, and the reading of TAP."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

TAP_RESULT = re.compile(r"^(not )?ok \d+(?: -)? ?(.*)$", re.MULTILINE)
TAP_PLAN = re.compile(r"^1\.\.(\d+)(.*)$", re.MULTILINE)
TAP_SKIP = re.compile(r"(?<!\\)# *(skip|todo)\b", re.IGNORECASE)
TAP_WORK = re.compile(r"^# tally: (\d+) (.+)$", re.MULTILINE)
SLOWEST_SHOWN = 8


@dataclass
class Tally:
    passed: int = 0
    skipped: int = 0
    failures: list[str] = field(default_factory=list)
    work: Counter[str] = field(default_factory=Counter)  # crashes, checked queries and the like
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))  # by file

    def fail(self, name: str, details: str = "") -> None:
        self.failures.append(name)
        print(f"FAILED  {name}\n{details}".rstrip(), flush=True)

    def skip(self, name: str) -> None:
        self.skipped += 1
        print(f"skipped {name}", flush=True)

    def add(self, other: "Tally") -> None:
        self.passed += other.passed
        self.skipped += other.skipped
        self.failures += other.failures
        self.work += other.work

    def add_tap(self, name: str, output: str, status: int) -> bool:
        """Counts a program's results.  Dying, or testing nothing, is a failure too."""
        passed_before, failed_before = self.passed, len(self.failures)
        results = TAP_RESULT.findall(output)
        for failed, description in results:
            directive = TAP_SKIP.search(description)
            if directive and (not failed or directive[1].lower() == "todo"):
                self.skip(f"{name}: {description}")
            elif failed:
                self.fail(f"{name}: {description}")
            else:
                self.passed += 1

        for count, what in TAP_WORK.findall(output):
            self.work[what] += int(count)

        plan = TAP_PLAN.search(output)
        if not plan or int(plan[1]) != len(results):
            self.fail(f"{name}: stopped before its last test, with status {status}")
        elif status != 0 and len(self.failures) == failed_before:
            self.fail(f"{name}: exited with status {status}")
        elif not results and TAP_SKIP.search(plan[2]):
            self.skip(f"{name}:{plan[2]}")
        elif not results:
            self.fail(f"{name}: ran no test")

        if len(self.failures) > failed_before:
            notes = [line for line in output.splitlines()
                     if not TAP_RESULT.match(line) and not TAP_WORK.match(line)]
            print("\n".join(notes[-100:]), flush=True)
            return False
        if self.passed > passed_before:
            print(f"ok      {name} ({self.passed - passed_before})", flush=True)
        return True

    def slowest(self) -> str:
        names = sorted(self.seconds, key=self.seconds.__getitem__, reverse=True)[:SLOWEST_SHOWN]
        return ", ".join(f"{name} {self.seconds[name]:.0f} s" for name in names)

    def summary(self) -> str:
        counts = f"{self.passed} passed, {len(self.failures)} failed"
        skipped = f"{self.skipped} skipped" if self.skipped else ""
        work = ", ".join(f"{count:,} {what}" for what, count in sorted(self.work.items()))
        failures = [f"failed: {name}" for name in self.failures]
        return "\n".join(filter(None, [work, *failures, skipped, counts]))
