"""The `bayeshgrv` command: thin wrappers over the public functions."""

from bayeshgrv.cli._app import main

__all__ = ["main"]
