"""Time and memory of reading tables, histories and nodes, against their size.

Run `python benchmarks/reading.py`. Each reading runs in a fresh process; memory is the growth
of its peak resident size beyond what the imports took.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from snfield.data import read_history, read_tests
from snfield.data.nodes import read_nodes
from snfield.support.text import table_text

CASES = {
    "clean.csv": (10_000, 100_000),
    "german.csv": (10_000, 100_000),
    "tests.xlsx": (10_000, 100_000),
    "history.csv": (100_000, 1_000_000),
    "nodes.csv": (100_000, 1_000_000),
    "nodes.txt": (100_000, 1_000_000),
    "nodes.frame": (100_000, 1_000_000),
}


def node_frame(rows: int) -> pd.DataFrame:
    """Numbered nodes with their stresses in Pa, and their volumes."""
    rng = np.random.default_rng(0)
    columns = {"amplitude [Pa]": (0, 9e7), "mean [Pa]": (-5e7, 9e7), "volume": (0.1, 2)}
    values = {name: rng.uniform(*ends, rows) for name, ends in columns.items()}
    return pd.DataFrame({"node": np.arange(1, rows + 1)} | values)


def write(path: Path, rows: int) -> None:
    """A file of this kind, in which nearly every count is different."""
    rng = np.random.default_rng(0)
    if path.name == "nodes.frame":
        node_frame(rows).to_pickle(path)
        return
    if path.name == "nodes.csv":
        node_frame(rows).to_csv(path, index=False, float_format="%.7g")
        return
    if path.name == "nodes.txt":
        frame = node_frame(rows)
        np.savetxt(path, frame, "%8d %13.5E %13.5E %13.5E", header="  ".join(frame), comments="")
        return
    if path.stem == "history":
        stress = rng.normal(0, 100, rows).round(4)
        pd.DataFrame({"time": np.arange(rows) / 1000, "stress": stress}).to_csv(path, index=False)
        return
    high, ratio = rng.uniform(100, 500, rows).round(1), rng.choice([-1, 0.1, 0.5], rows)
    cycles = np.minimum(10 ** rng.uniform(4, 7.3, rows), 1e7).astype(int)
    frame = pd.DataFrame({"specimen": [f"A-{i}" for i in range(rows)], "stress_max": high})
    if path.stem == "german":
        frame["Unterspannung [N/mm²]"] = (high * ratio).round(1)
        frame["Lastspielzahl"] = [f"{count:,}".replace(",", ".") for count in cycles]
        frame["Bemerkung"] = np.where(cycles == 1e7, "Durchläufer", "")
        frame.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252")
        return
    frame = frame.assign(stress_ratio=ratio, cycles=cycles, runout=(cycles == 1e7).astype(int))
    (frame.to_excel if path.suffix == ".xlsx" else frame.to_csv)(path, index=False)


def peak_megabytes() -> float:
    """This process's peak resident size. Linux's `ru_maxrss` would include the parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(path: Path) -> None:
    """Print the rows read, the processor seconds and the megabytes."""
    if path.suffix == ".xlsx":
        import openpyxl  # noqa: F401

    source = pd.read_pickle(path) if path.suffix == ".frame" else path
    before, start = peak_megabytes(), time.process_time()
    if path.stem == "nodes":
        rows = len(read_nodes(source, "MPa", lambda heading: False).table)
    else:
        rows = len((read_history if path.stem == "history" else read_tests)(path))
    print(rows, time.process_time() - start, peak_megabytes() - before)


def main() -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name, sizes in CASES.items():
            for size in sizes:
                write(path := Path(folder) / name, size)
                printed = subprocess.check_output([sys.executable, __file__, path], text=True)
                rows, seconds, megabytes = printed.split()
                results.append((name, int(rows), float(seconds), float(megabytes)))
    print(table_text(pd.DataFrame(results, columns=["file", "rows", "seconds", "MB"])))


if __name__ == "__main__":
    measure(Path(sys.argv[1])) if len(sys.argv) > 1 else main()
