"""The `dcmc` command: the executable that the package ships."""

import os
import sys
from pathlib import Path


def main() -> None:
    os.execv(Path(__file__).parent / "bin" / "dcmc", ["dcmc", *sys.argv[1:]])


if __name__ == "__main__":
    main()
