"""Says where `loromark verify` spends its time, by looking at the stack every few milliseconds.

python -m benchmarks.verify_stages TRACE [the command's options]
"""

import contextlib
import io
import signal
import sys
import time
from collections import Counter
from traceback import walk_stack
from types import FrameType

# The innermost frame in a file with one of these in its path decides.
STAGES = {
    "imports": ("<frozen importlib",),
    "loading the file": ("loromark/files.py", "traces/saved.py"),
    "parsing": ("traces/literals.py",),
    "the walk": ("traces/records/",),
    "lines and prose": ("traces/containers/", "traces/prose/", "traces/reader.py"),
    "counting each call once": ("traces/repeats.py", "traces/wrapped_calls.py"),
    "attribution, with the search for probes": ("attribution/", "traces/relayed_text.py"),
    "striking and weighing": ("evidence/",),
}


def stage(frame: FrameType | None) -> str:
    paths = [each.f_code.co_filename for each, _ in walk_stack(frame)]
    if any(path.startswith(STAGES["imports"]) for path in paths):
        return "imports"
    found = (n for path in paths for n, parts in STAGES.items() if any(p in path for p in parts))
    return next(found, "the rest")


def main() -> None:
    seen: Counter[str] = Counter()
    spent = 0.0

    def look(_: int, frame: FrameType | None) -> None:
        nonlocal spent  # A long call in C is seen only once, so each look counts for its wait.
        seen[stage(frame)] += time.process_time() - spent
        spent = time.process_time()

    signal.signal(signal.SIGPROF, look)
    signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
    from loromark_cli.main import main as command

    with contextlib.redirect_stdout(io.StringIO()):
        command(["verify", *sys.argv[1:]])
    signal.setitimer(signal.ITIMER_PROF, 0)
    for name, seconds in seen.most_common():
        print(f"{seconds / seen.total():4.0%}  {seconds:.2f} s  {name}")


if __name__ == "__main__":
    main()
