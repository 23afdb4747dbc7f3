#!/usr/bin/python3
"""Adds up JUnit reports. Each argument is STATUS:FILE, a test program's exit status and report."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    if case.find("skipped") is not None or case.get("status") == "notrun":
        return "skipped"
    return "passed"


def count(status: int, report: Path) -> Counter[str]:
    """A program that crashed, hung or ran nothing counts as one failure."""
    try:
        counts = Counter(map(outcome, ElementTree.parse(report).iter("testcase")))
    except (OSError, ElementTree.ParseError):
        counts = Counter()
    if not counts or (status != 0 and counts["failed"] == 0):
        print(f"The {report.stem} tests did not run to their end (exit status {status})")
        counts["failed"] += 1
    return counts


def main() -> int:
    total: Counter[str] = Counter()
    for argument in sys.argv[1:]:
        status, report = argument.split(":", 1)
        total += count(int(status), Path(report))
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
