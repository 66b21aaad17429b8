"""Each figure is the whole command in a process of its own, on every core. The report is that of
`examples/metering.toml` as release 0.1.0 shipped it. That release is commit 7d55e9c, taken from git
and run with the same libraries, in turns with this version. The first run finds neither compiled
kernels nor matplotlib's list of fonts, as after an install. Each time is the best of three.

The last row sets `examples/city.toml`, with 20,000 devices on 7 gateways, beside this version's
`examples/metering.toml`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.release import ROOT, install, install_release
from benchmarks.timing import Row, take_turns

TITLE = "Waiting for a command"
COLUMNS = ("command", "this version", "beside", "ratio")


def command(site: Path, *arguments: str, fresh: bool = False) -> Callable[[], None]:
    """A job that runs the install at `site`, which keeps its own caches unless it is `fresh`."""
    caches = {"NUMBA_CACHE_DIR": str(site / "kernels"), "MPLCONFIGDIR": str(site / "fonts")}
    environment = os.environ | caches | {"PYTHONPATH": str(site)}

    def run() -> None:
        (site / "report.html").unlink(missing_ok=True)
        for folder in caches.values() if fresh else ():
            shutil.rmtree(folder, ignore_errors=True)
        line = [sys.executable, "-m", "loracube", *arguments]
        done = subprocess.run(line, env=environment, cwd=site, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)

    return run


def compared(case: str, other: str, jobs: list[Callable[[], None]]) -> Row:
    ours, theirs = take_turns(*jobs, rounds=3, warm=False)
    return case, f"{ours:.1f} s", f"{other}, {theirs:.1f} s", f"{ours / theirs:.2f}"


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        sites = [Path(folder, "ours"), Path(folder, "theirs")]
        install(ROOT, sites[0])
        released = install_release(sites[1])
        commands = {
            "report": (str(released / "examples" / "metering.toml"), "-o", "report.html"),
            "solve": ("--rate", "1", "--m", "4"),
        }
        rows = []
        for verb, arguments in commands.items():
            for case, fresh in (("the first time", True), ("later", False)):
                jobs = [command(site, verb, *arguments, fresh=fresh) for site in sites]
                rows.append(compared(f"`loracube {verb}`, {case}", "release 0.1.0", jobs))
        examples = (str(ROOT / "examples" / f"{name}.toml") for name in ("city", "metering"))
        jobs = [command(sites[0], "report", path, "-o", "report.html") for path in examples]
        rows.append(compared("`loracube report` of a city", "one gateway", jobs))
    return rows
