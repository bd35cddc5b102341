"""`python -m bayeshgrv` is the `bayeshgrv` command."""

from bayeshgrv.cli import main

if __name__ == "__main__":
    main()
