"""The `finecast` command. Other packages add commands through the `finecast.commands` group.

Nothing here imports numpy or pandas until a command runs, so that `--help` answers at once.
"""

from finecast.cli._root import main

__all__ = ["main"]
