"""Sets `loromark verify --bundle` on a large transcript beside plain `verify`, in time and memory.

Run it from the checkout: python -m benchmarks.bundles [--megabytes 120]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.readers import cases
from tests.support.marks import save_mark, seeded_mark, seeded_probes

CREDENTIAL = '{"type": "system", "api_key": "sk-made-up-0123456789"}\n'


def write_files(folder: Path, size: int) -> None:
    mark = seeded_mark()
    [probe] = seeded_probes(mark, steps=52)
    save_mark(mark, folder)
    text = cases(mark, probe, size)["claude_code"]()
    (folder / "clean").write_text(text, "utf-8")
    (folder / "with a credential").write_text(CREDENTIAL + text, "utf-8")


def measure(folder: Path, *words: str) -> tuple[float, int]:
    """Seconds of processor time, and the most bytes held."""
    command = [sys.executable, "-m", "loromark_cli", "verify", *words]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{words} did not verify")
    return used.ru_utime + used.ru_stime, used.ru_maxrss * 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=120)
    size = parser.parse_args().megabytes * 1_000_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with ProcessPoolExecutor(1) as pool:  # A child's peak memory starts at its parent's.
            pool.submit(write_files, folder, size).result()
        size = (folder / "clean").stat().st_size
        print("| run | processor seconds | times plain | MB held | times the file |")
        print("|---|---|---|---|---|")
        runs = {"plain": measure(folder, "clean")}
        for trace in ("clean", "with a credential"):
            runs[f"--bundle, {trace}"] = measure(folder, trace, "--bundle", "bundle.json")
        for label, (seconds, held) in runs.items():
            times = f"{seconds:.1f} | {seconds / runs['plain'][0]:.2f}"
            print(f"| {label} | {times} | {held / 1e6:.0f} | {held / size:.1f} |")


if __name__ == "__main__":
    main()
