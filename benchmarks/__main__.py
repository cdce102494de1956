"""Time finecast beside R's tempdisagg and tsdisagg, on the same data in one run."""

import argparse
import json
import sys
from pathlib import Path

from benchmarks import page
from benchmarks.machine import describe_machine
from benchmarks.measure import in_fresh_process
from benchmarks.sections import SECTIONS

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("section", nargs="*", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--docs", action="store_true", help="rewrite the figures of docs/speed.md")
    options = parser.parse_args()
    if unknown := set(options.section) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}: choose from {', '.join(SECTIONS)}")
    if options.docs and options.section:
        parser.error("--docs needs every section, so that the page shows one run")

    results = {"machine": in_fresh_process(describe_machine)}
    for name in options.section or SECTIONS:
        print(f"Measuring {name} ...", file=sys.stderr, flush=True)
        results[name] = list(SECTIONS[name]())
        print(page.TABLES[name](results[name]), end="\n\n", flush=True)
    print(page.machine(results["machine"]))

    (ROOT / "build").mkdir(exist_ok=True)
    (ROOT / "build" / "benchmarks.json").write_text(json.dumps(results, indent=1), "utf-8")
    if options.docs:
        speed = ROOT / "docs" / "speed.md"
        speed.write_text(page.fill(speed.read_text("utf-8"), results), "utf-8", newline="\n")
        page.plot(results, ROOT / "docs" / "images" / "speed.png")


if __name__ == "__main__":
    main()
