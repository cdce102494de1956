"""The groups that ship with finecast: a module each in `cases`, found by its name."""

import pkgutil
from importlib import import_module
from pathlib import Path

from finecast.errors import check_choice
from finecast_reference._case import Group

FOLDER = Path(__file__).parent / "cases"


def group_names() -> list[str]:
    """The names of all groups: their modules' names, with hyphens for underscores.

    Examples:
        >>> import finecast_reference as reference
        >>> "tempdisagg" in reference.group_names()
        True
    """
    modules = (module.name for module in pkgutil.iter_modules([str(FOLDER)]))
    return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))


def load_group(name: str) -> Group:
    """The group of that name.

    Examples:
        >>> import finecast_reference as reference
        >>> reference.load_group("urca").packages
        ('urca',)
    """
    check_choice("group", name, group_names())
    return import_module(f"finecast_reference.cases.{name.replace('-', '_')}").GROUP


def resolve(group: str | Group) -> tuple[str, Group]:
    """The name and the cases of a group. One of the user's own goes by its title."""
    return (group.title, group) if isinstance(group, Group) else (group, load_group(group))
