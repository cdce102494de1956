"""Time finecast beside its peers, on the same data in one run."""

import argparse
import json
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks import page
from benchmarks.machine import describe_machine
from benchmarks.measure import in_fresh_process
from benchmarks.sections import SECTIONS, rows_of

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "build" / "benchmarks.json"


def _keep(results: dict[str, Any]) -> dict[str, Any]:
    """Store `results`, and give them with the other sections that this machine has measured."""
    if RESULTS.exists():
        earlier = json.loads(RESULTS.read_text("utf-8"))
        results = (earlier if earlier["machine"] == results["machine"] else {}) | results
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(results, indent=1), "utf-8")
    return results


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("section", nargs="*", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--docs", action="store_true", help="rewrite the figures of the manual")
    options = parser.parse_args()
    if unknown := set(options.section) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}: choose from {', '.join(SECTIONS)}")

    results = {"machine": in_fresh_process(describe_machine)}
    for name in options.section or SECTIONS:
        print(f"Measuring {name} ...", file=sys.stderr, flush=True)
        start = time.perf_counter()
        results[name] = in_fresh_process(rows_of, name)
        _keep(results)
        print(f"That took {time.perf_counter() - start:.0f} s.", file=sys.stderr)
        print(page.TABLES[name](results[name]), end="\n\n", flush=True)
    print(page.machine(results["machine"]))

    if options.docs:
        results = _keep(results)
        if missing := [name for name in SECTIONS if name not in results]:
            sys.exit(f"The page needs every section from one machine. Run {' '.join(missing)} too.")
        speed = ROOT / "docs" / "speed.md"
        speed.write_text(page.fill(speed.read_text("utf-8"), results), "utf-8", newline="\n")
        readme = ROOT / "README.md"
        text = page.between_markers(readme.read_text("utf-8"), "speed", page.headline(results))
        readme.write_text(text, "utf-8", newline="\n")
        page.plot(results, ROOT / "docs" / "images" / "speed.png")


if __name__ == "__main__":
    main()
