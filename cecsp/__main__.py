"""``python -m cecsp`` is the ``cecsp`` command."""

from cecsp.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
