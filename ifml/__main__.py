"""`python -m ifml` is the `ifml` command."""

from ifml.cli.main import main

if __name__ == "__main__":
    main()
