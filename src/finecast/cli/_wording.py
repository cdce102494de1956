"""The library's messages in the shell's terms: the option `lower=0` is spelled `--lower 0`."""

import click

from finecast.errors import Advice, FileSetting, Function, Option, plain_value, spelled
from finecast.files import _source

#: Arguments and functions that the shell knows by another name.
_ARGUMENTS = {"y": "low", "out": "folder"}
_COMMANDS = {"regional_backtest": "nowcast-backtest", "regional_nowcast": "nowcast"}


def for_shell(message: str, command: click.Command) -> str:
    """A message with its options as `command` spells them. Plain text stays as it is."""

    def spell(part: str) -> str:
        match part:
            case FileSetting():
                return f"add {_source.spelled(part.name, part.value)} to the file's name"
            case Option():
                return _option(part, command)
            case Function():
                return f"`finecast {_COMMANDS.get(part.name, part.name.replace('_', '-'))}`"
            case Advice():
                return part.files
        return part

    return spelled(message, spell)


def _option(option: Option, command: click.Command) -> str:
    parameters = {parameter.name: parameter for parameter in command.params}
    name = option.name if option.name in parameters else _ARGUMENTS.get(option.name, "")
    parameter, value = parameters.get(name), option.value
    if parameter is None or value is None:
        return option
    if not isinstance(parameter, click.Option):
        return str(name).upper()
    if parameter.is_flag and value is False:
        return (parameter.secondary_opts or [option])[-1]
    if parameter.is_flag or value is ...:
        return parameter.opts[-1]
    if isinstance(value, dict):
        value = f'"{value}"'
    words = value if isinstance(value, tuple) and parameter.nargs > 1 else [value]
    return " ".join([parameter.opts[-1], *map(plain_value, words)])
