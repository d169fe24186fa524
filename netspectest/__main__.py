"""Run the command line as ``python -m netspectest``."""

import sys

from netspectest.cli import main

if __name__ == "__main__":
    sys.exit(main())
