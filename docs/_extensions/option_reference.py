"""Write the option reference from the command line's own definition."""

from pathlib import Path

import typer

from bayeshgrv.cli._app import app

_INTRODUCTION = """\
# Commands and options

`bayeshgrv COMMAND --help` prints the same. `bayeshgrv --version` shows the version, and `-h` is short for
`--help`. The [exit codes](../conventions.md#exit-codes) tell a script how a command ended.
"""


def page():
    """Return a section for each command, with a table for each panel of its help."""
    lines = [_INTRODUCTION]
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        lines += [f"## {name}\n", f"{command.help}\n"]
        lines += [f"```sh\n{command.epilog.removeprefix('Example: ')}\n```\n"]
        lines += [f"`{argument.metavar}`\n: {argument.help}\n" for argument in arguments]
        panels = {}
        for option in (one for one in command.params if one not in arguments):
            panels.setdefault(option.rich_help_panel or "Everyday options", []).append(option)
        for title, options in panels.items():
            lines += [f"**{title}**\n", "| Option | Meaning |", "|---|---|", *map(_row, options), ""]
    return "\n".join(lines)


def _row(option):
    value = "" if option.is_flag else " " + option.metavar.replace("|", r"\|")
    flags = "<br>".join(f"`{flag}{value}`" for flag in (*option.opts, *option.secondary_opts))
    return f"| {flags} | {option.help}{' Required.' * option.required} |"


def _write(sphinx):
    path = Path(sphinx.srcdir, "generated/options.md")
    path.parent.mkdir(exist_ok=True)
    path.write_text(page(), encoding="utf-8")


def setup(sphinx):
    sphinx.connect("builder-inited", _write)
