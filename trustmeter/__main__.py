"""`python -m trustmeter` is the `trustmeter` command."""

from trustmeter.cli import main

if __name__ == "__main__":
    main(prog_name="trustmeter")
