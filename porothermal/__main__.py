"""Entry point of `python -m porothermal`."""

from porothermal.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
