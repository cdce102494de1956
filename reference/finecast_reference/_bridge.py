"""Run R code on Python values through rpy2, and bring the result back."""

import logging
import threading
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from finecast.errors import FinecastError
from finecast_reference._convert import FromR, ToR

_ONE_AT_A_TIME = threading.RLock()  # A process has one R, which is not safe for threads.

EVALUATE = """
function(code, variables) {
  scope <- list2env(variables, parent = globalenv())
  suppressMessages(eval(parse(text = code), scope))
}
"""


class RUnavailableError(FinecastError):
    """R, rpy2 or an R package is not installed. The message says how to install it."""


class R:
    """The R on this machine.

    Values cross as the manual's [table](../recording-fixtures.md#the-bridge) says. Calls from
    several threads take turns.

    Args:
        packages: R packages to attach.

    Raises:
        RUnavailableError: If R, rpy2 or one of the packages is missing.
    """

    def __init__(self, packages: Iterable[str] = ()) -> None:
        self._packages = list(packages)
        try:
            with _ONE_AT_A_TIME:
                self._r = _start()
        except RUnavailableError as error:
            raise RUnavailableError(f"{error}\n{_how_to_install(self._packages)}") from error
        attach = "suppressWarnings(require(name, character.only = TRUE, quietly = TRUE))"
        attach += " || nzchar(system.file(package = name))"  # Some load only in a separate R.
        if missing := [name for name in self._packages if not self.run(attach, name=name)]:
            raise RUnavailableError(
                f"R lacks {', '.join(missing)}. Install with:\n  {_install_command(missing)}"
            )

    def run(self, code: str, /, **variables: Any) -> Any:
        """The value of R code, which sees `variables` and leaves none behind."""
        from rpy2.rinterface_lib.embedded import RRuntimeError

        try:
            with _ONE_AT_A_TIME:
                to_r, evaluate = ToR(self._r), self._r.evalr(EVALUATE)
                return FromR(self._r)(evaluate(to_r(code), to_r(variables)))
        except RRuntimeError as error:
            raise FinecastError(f"R stopped: {str(error).strip()}") from error

    def versions(self) -> dict[str, str]:
        """The versions of R, the attached packages and rpy2."""
        describe = "as.character(packageVersion(name))"
        packages = {name: self.run(describe, name=name) for name in self._packages}
        return {"R": self.run("as.character(getRversion())"), **packages, "rpy2": version("rpy2")}


@cache
def _start() -> Any:
    """Start R, once in a process."""
    # rpy2 logs its failures, and R's errors, that we raise with a better message.
    logging.getLogger("rpy2").addHandler(logging.NullHandler())
    try:
        rinterface = import_module("rpy2.rinterface")
        rinterface.initr()
    except Exception as error:  # Without R, rpy2 raises any of several types.
        absent = isinstance(error, ModuleNotFoundError) and str(error.name).startswith("rpy2")
        reason = "rpy2 is not installed." if absent else f"rpy2 could not start R: {error}"
        raise RUnavailableError(reason) from error
    return rinterface


def _install_command(packages: list[str]) -> str:
    names = ", ".join(f"'{name}'" for name in packages)
    return f"Rscript -e \"install.packages(c({names}), repos = 'https://cloud.r-project.org')\""


def _how_to_install(packages: list[str]) -> str:
    steps = [
        "Install R 4 from https://cran.r-project.org, and put it on the PATH or set R_HOME.",
        'pip install "rpy2>=3.5.17"   (with R 4.2, "rpy2==3.5.17")',
        *([_install_command(packages)] if packages else []),
    ]
    return "\n".join(f"  {number}. {step}" for number, step in enumerate(steps, 1))
