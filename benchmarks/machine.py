"""The hardware and the versions that a run was measured on."""

import os
import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PACKAGES = ("numpy", "scipy", "pandas", "numba", "tsdisagg")


def describe_machine() -> dict[str, str]:
    """The hardware and the versions."""
    from cpuinfo import get_cpu_info

    from finecast_reference import R, RUnavailableError

    try:
        r = R(["tempdisagg"])
        blas = Path(r.run("extSoftVersion()[['BLAS']]")).name
        of_r = ", ".join([*(f"{name} {number}" for name, number in r.versions().items()), blas])
    except RUnavailableError:
        of_r = "absent"
    return {
        "Processor": f"{get_cpu_info().get('brand_raw', 'unknown')}, {os.cpu_count()} cores",
        "System": f"{platform.system()} {platform.machine()}",
        "Python": ", ".join([platform.python_version(), *map(_installed, PACKAGES)]),
        "R": of_r,
        "Data for `replicate`": "the real files" if os.getenv("FINECAST_DATA") else "as cached",
    }


def _installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} absent"
