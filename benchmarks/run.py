"""Run every benchmark in turn, or those named, with one BLAS thread for both sides."""

import os
import subprocess
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    here = Path(__file__).parent
    scripts = [path.stem for path in sorted(here.glob("[!_]*.py")) if path.stem != "run"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    broken = []
    for name in sys.argv[1:] or scripts:
        print(f"\n== {name}", flush=True)
        started = time.monotonic()
        if subprocess.run([sys.executable, here / f"{name}.py"], env=environment).returncode:
            broken.append(name)
        print(f"({time.monotonic() - started:.0f} s)", flush=True)
    sys.exit(f"These did not finish: {', '.join(broken)}" if broken else 0)
