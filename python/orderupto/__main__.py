"""`python -m orderupto` is the `orderupto` command."""

from ._cli import main

if __name__ == "__main__":
    main(prog_name="orderupto")
