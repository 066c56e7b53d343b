"""Every benchmark, each in a process of its own: python -m benchmarks"""

import subprocess
import sys

statuses = []
for name in (
    "speed",
    "workloads",
    "growth",
    "bugs",
    "soundness",
    "theorems",
    "scale",
    "automata",
    "traversal",
):
    print(f"\n{name}", flush=True)
    statuses.append(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode)
sys.exit(any(statuses))
