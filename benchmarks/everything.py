"""Every benchmark in turn, each in a process of its own. It takes hours, and wants an idle machine."""

import subprocess
import sys
from pathlib import Path

from benchmarks.harness import parser


def names():
    """The modules here that put a section on the page."""
    others = set(Path(__file__).parent.glob("*.py")) - {Path(__file__)}
    return sorted(path.stem for path in others if '__name__ == "__main__"' in path.read_text())


def main():
    arguments = parser(__doc__)
    options = arguments.parse_args()
    if options.data is None:
        arguments.error("--data is needed")
    command = [sys.executable, "-P", "-m"]
    failed = [
        name for name in names() if subprocess.call([*command, f"benchmarks.{name}", *sys.argv[1:]]) != 0
    ]
    sys.exit(f"These failed, and their sections are as they were: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
