"""Work that runs as a process of its own: commands, Rscript, and JDemetra+ in its JVM."""

import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measure import AbsentError, Measurement, seconds_of

REPEATS = 7
SMALL_JOB_IN_R = """
library(tempdisagg)
y <- ts(read.csv("low.csv")[[2]], start = 1975)
x <- ts(read.csv("high.csv")[[2]], start = 1975, frequency = 4)
fit <- td(y ~ x)
message(paste(capture.output(summary(fit)), collapse = "\\n"))
write.csv(data.frame(time = time(x), y = predict(fit)), row.names = FALSE)
"""
JARS = """
for (package in c("rjd3bench", "rjd3toolkit", "rjd3jars")) {
  folder <- system.file("java", package = package, mustWork = TRUE)
  writeLines(dir(folder, "jar$", full.names = TRUE))
}
"""


def _output(*command: str, **options: Any) -> str:
    done = subprocess.run(command, check=True, capture_output=True, encoding="utf-8", **options)
    return str(done.stdout)


def _peer_output(*command: str, **options: Any) -> str:
    try:
        return _output(*command, **options)
    except (OSError, subprocess.CalledProcessError) as error:
        raise AbsentError(getattr(error, "stderr", None) or str(error)) from None


class Shell:
    """Runs commands in `folder`, beside 36 years of totals and their quarterly indicator."""

    def __init__(self, folder: str) -> None:
        quarters = [f"{1975 + i // 4}Q{i % 4 + 1},{10 + i + i % 3}" for i in range(144)]
        years = [f"{1975 + i},{95 + 33 * i + 3 * (i % 11)}" for i in range(36)]
        for name, lines in (("low", years), ("high", quarters)):
            Path(folder, f"{name}.csv").write_text("\n".join([f"time,{name}", *lines, ""]), "utf-8")
        Path(folder, "job.R").write_text(SMALL_JOB_IN_R, "utf-8")
        # An installed package has its bytecode, whatever this environment says.
        bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
        self._folder, self._environment = folder, os.environ | bytecode

    def finecast(self, *words: str, **environment: str) -> str:
        command = (sys.executable, "-m", "finecast", *words)
        return _output(*command, cwd=self._folder, env=self._environment | environment)

    def rscript(self) -> str:
        return _peer_output("Rscript", "job.R", cwd=self._folder)


def repeated(command: Any) -> Measurement:
    """The median time of a command after its first run, and the last column that it prints."""
    printed = [line.rpartition(",")[2] for line in command().splitlines()[1:] if "," in line]
    seconds = statistics.median(seconds_of(command) for _ in range(REPEATS))
    return Measurement(seconds, values=[float(cell) for cell in printed])


def jdemetra(n: int) -> Measurement:
    """Chow-Lin with standard errors on n quarters, timed inside the JVM. It needs a JDK."""
    from benchmarks.workloads import quarters

    jars = os.pathsep.join(_peer_output("Rscript", "-e", JARS).splitlines())
    java = shutil.which("java", path=f"{os.getenv('JAVA_HOME')}/bin") or "java"
    with TemporaryDirectory() as folder:
        for name, table in zip(("low", "high"), quarters(n), strict=False):
            table.to_csv(Path(folder, name), header=False, index=False)
        source = str(Path(__file__).with_name("ChowLin.java"))
        printed = _peer_output(java, "-cp", jars, source, "low", "high", cwd=folder)
    seconds, *values = map(float, printed.split())
    return Measurement(seconds, values=values)
