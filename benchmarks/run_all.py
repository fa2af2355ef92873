"""This script runs every benchmark in this folder, one after another.

A benchmark is a script here that can be run by itself. The other modules serve those scripts.
"""

import subprocess
import sys
import time
from pathlib import Path


def find_benchmarks() -> list[Path]:
    this = Path(__file__).resolve()
    others = sorted(set(this.parent.glob("*.py")) - {this})
    return [path for path in others if '__name__ == "__main__"' in path.read_text("utf-8")]


def main() -> None:
    failed = []
    for script in find_benchmarks():
        print(f"\n== {script.name}", flush=True)
        start = time.perf_counter()
        if subprocess.run([sys.executable, script], check=False).returncode:
            failed.append(script.name)
        print(f"It took {(time.perf_counter() - start) / 60:.1f} minutes.", flush=True)
    if failed:
        sys.exit(f"These benchmarks ended with an error: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
