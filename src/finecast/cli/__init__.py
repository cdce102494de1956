"""The `finecast` command. Other packages add commands through the `finecast.commands` group."""

from importlib.metadata import entry_points

import click


def main() -> None:
    """Run the command line."""
    group = click.Group("finecast")
    for entry in entry_points(group="finecast.commands"):
        try:
            group.add_command(entry.load(), entry.name)
        except ModuleNotFoundError:
            continue
    group()
