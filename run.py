"""Run the benchmark: ``python run.py test=both epsilon=0.1``. The same as ``cecsp run``."""

import sys

from cecsp.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["run", *sys.argv[1:]]))
