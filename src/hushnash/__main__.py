"""`python -m hushnash`."""

from hushnash.cli.main import main

if __name__ == "__main__":
    main()
