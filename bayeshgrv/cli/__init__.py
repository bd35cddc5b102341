"""The `bayeshgrv` command: thin wrappers over the public functions."""

from bayeshgrv.cli._process import main

__all__ = ["main"]
