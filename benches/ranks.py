"""Times Helmholtz's equation in a cube on one, two and four ranks of one thread, and gives their peak memory.

Build with `--features mpi`, and run this on Linux with all cores idle. It prints the table in `docs/many-machines.md`.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAUNCH = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n"]


def measure(ranks: str) -> None:
    """Runs in a process of its own, since the peak of a process's children never falls."""
    with tempfile.TemporaryDirectory() as folder:
        solve = [ROOT / "target/release/multigrade", "solve", ROOT / "benches/compare/cases/helmholtz-3d.toml"]
        words = [*LAUNCH, ranks, *solve, "--out", folder, "--threads", 1, "--no-report", "--quiet", "--max-memory", 12]
        started = time.perf_counter()
        subprocess.run([str(word) for word in words], stdout=subprocess.DEVNULL, check=True)
        print(
            json.dumps([time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20])
        )


def main() -> None:
    print("| ranks | seconds | speed-up | peak GB of a rank | share of one rank's |\n|---|---|---|---|---|")
    runs = {ranks: json.loads(subprocess.check_output([sys.executable, __file__, ranks])) for ranks in "124"}
    for ranks, (seconds, peak) in runs.items():
        print(f"| {ranks} | {seconds:.0f} | {runs['1'][0] / seconds:.2f} | {peak:.2f} | {peak / runs['1'][1]:.0%} |")


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
