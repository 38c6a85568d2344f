"""``python -m dwave_lcge`` is the ``dwave-lcge`` command."""

from dwave_lcge.cli import main

if __name__ == "__main__":
    main(prog_name="dwave-lcge")
