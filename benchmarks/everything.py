"""Every benchmark in turn, each in a process of its own. It takes hours, and wants an idle machine.

With `--quick` it takes minutes, and shows only that they all still run.
"""

import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import parser


def names():
    """List the modules here that measure something."""
    others = set(Path(__file__).parent.glob("*.py")) - {Path(__file__)}
    return sorted(path.stem for path in others if '__name__ == "__main__"' in path.read_text())


def succeeds(name):
    """Run one benchmark with this script's arguments, and say how it went."""
    began = time.monotonic()
    status = subprocess.call([sys.executable, "-P", "-m", f"benchmarks.{name}", *sys.argv[1:]])
    print(f"{name} {'failed' if status else 'ran'} in {time.monotonic() - began:.0f} s", file=sys.stderr)
    return status == 0


def main():
    parser(__doc__, needs_data=True).parse_args()
    failed = [name for name in names() if not succeeds(name)]
    sys.exit(f"These failed, and their sections are as they were: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
