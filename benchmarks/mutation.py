"""Mutation testing of the code that the bound rests on. It needs `fork`.

    uv run python -m benchmarks.mutation [FILE]... [--again EARLIER_OUTPUT]

Each mutant changes one function in a forked process, which then runs the tests that call that
function, for a few seconds. It prints the mutants that no test noticed; try those again for longer.
Tools that rewrite files would start Python again for each mutant, or pass over decorated classes,
which hold the scheme.
"""

from __future__ import annotations

import argparse
import ast
import contextlib
import copy
import gc
import os
import pickle
import signal
import subprocess
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parents[1]
CORE, VERIFIER = "core/loromark", "client_verifier/loromark_verifier"
AREAS = {
    "scheme": {
        CORE: "run machine mark",
        f"{CORE}/scheme": "prf keys epoch probe route receipt vocabulary",
        f"{CORE}/carriers": "claims envelope parameters question reference",
    },
    "attribution": {f"{VERIFIER}/attribution": "*"},
    "striking": {f"{VERIFIER}/evidence/matching": "supplied receipts"},
    "weighing": {
        VERIFIER: "verification pooling",
        f"{VERIFIER}/evidence": "strands copies weighing mixture arrays",
        f"{VERIFIER}/evidence/models": "*",
        f"{VERIFIER}/evidence/matching": "readings",
    },
}
TESTS = ["tests/core", "tests/verifier/evidence", "tests/verifier/attribution"]
HANG_SECONDS = 10  # Of processor time, beyond what a mutant is allowed.

_PAIRS = [
    (ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.In, ast.NotIn),
    (ast.Is, ast.IsNot), (ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.Mod, ast.FloorDiv),
    (ast.LShift, ast.RShift), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or),
]  # fmt: skip
OPERATORS = {ast.BitXor: ast.BitOr, **dict(_PAIRS), **{b: a for a, b in _PAIRS}}
NAMES = {"min": "max", "max": "min", "any": "all", "all": "any"}


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """What this one node may be replaced by."""
    match node:
        case ast.operator() | ast.cmpop() | ast.boolop() if type(node) in OPERATORS:
            yield OPERATORS[type(node)]()
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value + 1)
        case ast.UnaryOp(op=ast.Not() | ast.USub(), operand=operand):
            yield operand
        case ast.Name(id=name) if name in NAMES:
            yield ast.Name(NAMES[name], ast.Load())
        case (
            ast.Expr(value=ast.Call())
            | ast.AugAssign()
            | ast.Raise()
            | ast.Break()
            | ast.Continue()
        ):
            yield ast.Pass()
        case ast.If(test=test) | ast.IfExp(test=test) if not isinstance(test, ast.Compare):
            yield type(node)(ast.Constant(False), node.body, node.orelse)
        case ast.Call(func=ast.Attribute(attr="urandom"), args=args):
            yield ast.Call(ast.Name("bytes", ast.Load()), args, [])
        case ast.Call(func=ast.Attribute(attr="mac" | "digest"), args=[*kept, _]) if kept[1:]:
            yield ast.Call(node.func, kept, [])


def mutate(node: ast.AST) -> Iterator[None]:
    """Change each thing under the node in turn, in place. Messages and types are left alone."""
    for name, value in ast.iter_fields(node):
        if name in ("annotation", "returns", "decorator_list", "defaults", "kw_defaults"):
            continue
        is_list = isinstance(value, list)
        for place, child in enumerate(value if is_list else [value]):
            if not isinstance(child, ast.AST):
                continue
            put = partial(value.__setitem__, place) if is_list else partial(setattr, node, name)
            for variant in variants(child):
                put(variant)
                yield
                put(child)
            if not isinstance(child, ast.Raise | ast.Assert | ast.JoinedStr):
                yield from mutate(child)


def functions(tree: ast.AST, prefix: str = "") -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in getattr(tree, "body", ()):
        if isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node
        elif isinstance(node, ast.ClassDef):
            yield from functions(node, f"{prefix}{node.name}.")


def code_named(code: CodeType, name: str) -> CodeType:
    for part in name.split("."):
        code = next(c for c in code.co_consts if isinstance(c, CodeType) and c.co_name == part)
    return code


def forked(action: Callable[[], Any]) -> Any:
    """The action's result, or None if its process died."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        with contextlib.suppress(BaseException), open(writing, "wb") as pipe:
            pickle.dump(action(), pipe)
        os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        data = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else None


class Mutation:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, files: dict[Path, str], allowed: float, earlier: str | None) -> None:
        self.files, self.allowed, self.earlier = files, allowed, earlier
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self.tests = session.items
        objects = gc.get_objects()
        self.caches = [o for o in objects if type(o).__name__ == "_lru_cache_wrapper"]
        self.caches = [o for o in self.caches if o.__module__.startswith("loromark")]
        self.live = {
            (o.__code__.co_filename, o.__code__.co_qualname): o
            for o in objects
            if isinstance(o, FunctionType)
        }
        subprocess.Popen = None  # Another process would not have the mutant.
        self.callers, self.seconds = forked(self.survey)
        for path, area in self.files.items():
            counts = self.try_file(path)
            print(f"{path.name}: {counts.total()} mutants, {counts['killed']} killed", flush=True)
            self.counts[area] += counts
        return True

    def passes(self, test: int) -> bool:
        for cache in self.caches:
            cache.cache_clear()
        item = self.tests[test]
        reports = runtestprotocol(item, log=False, nextitem=item.session)  # Keeps its fixtures.
        return not any(report.failed for report in reports)

    def survey(self) -> tuple[dict[tuple[str, str], set[int]], list[float]]:
        callers, seconds = defaultdict(set), []
        for test in range(len(self.tests)):
            codes: set[CodeType] = set()
            start = time.process_time()
            sys.settrace(lambda frame, *_, seen=codes: seen.add(frame.f_code))
            passed = self.passes(test)
            sys.settrace(None)
            seconds.append(time.process_time() - start)
            for code in codes if passed else ():
                callers[code.co_filename, code.co_qualname].add(test)
        print(
            f"{len(set().union(*callers.values()))} of {len(self.tests)} tests pass in process",
            flush=True,
        )
        return dict(callers), seconds

    def first_failure(self, function: FunctionType, code: CodeType, tests: list[int]) -> int:
        """-1 if all pass."""
        function.__code__ = code
        signal.setitimer(signal.ITIMER_PROF, self.allowed + HANG_SECONDS)
        within = (test for test in tests if time.process_time() < self.allowed)
        return next((test for test in within if not self.passes(test)), -1)

    def varied(self, tests: Iterable[int]) -> list[int]:
        """Quick ones first, but a test's second case counts four times over, and so on."""
        seen, cost = Counter(), {}
        for test in sorted(tests, key=self.seconds.__getitem__):
            seen[name := self.tests[test].originalname] += 1
            cost[test] = self.seconds[test] * seen[name] ** 2
        return sorted(cost, key=cost.__getitem__)

    def try_file(self, path: Path) -> Counter[str]:
        tree, killers, counts = ast.parse(path.read_text("utf-8")), set(), Counter()
        for name, node in functions(tree):
            key, original = (str(path), name), ast.unparse(node).splitlines()
            callers = self.varied(self.callers.get(key, ()))
            for _ in mutate(node) if key in self.live else ():
                lines = zip(original, ast.unparse(node).splitlines(), strict=False)
                before, after = next(((a, b) for a, b in lines if a != b), ("", ""))
                change = f"{path.name} {name}\n  - {before.strip()}\n  + {after.strip()}\n"
                if self.earlier is not None and change not in self.earlier:
                    continue
                mutant = ast.fix_missing_locations(copy.deepcopy(tree))
                code = code_named(compile(mutant, str(path), "exec"), name)
                tests = sorted(callers, key=lambda test: test not in killers)
                killer = forked(partial(self.first_failure, self.live[key], code, tests))
                counts["survived" if killer == -1 else "killed"] += 1
                killers.add(killer)
                if killer == -1:
                    print(change, end="", flush=True)
        return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--tests", nargs="+", default=TESTS)
    parser.add_argument("--seconds", type=float, default=2, help="of passing tests, for a mutant")
    parser.add_argument("--again", type=Path, help="try only the survivors in this output")
    args = parser.parse_args()
    chosen = {path.resolve() for path in args.files}
    files = {
        path: area
        for area, folders in AREAS.items()
        for folder, names in folders.items()
        for name in names.split()
        for path in sorted((ROOT / folder).glob(f"{name}.py"))
        if path in chosen or not chosen
    }
    for path in files:
        import_module(".".join(path.relative_to(ROOT).with_suffix("").parts[1:]))
    plugin = Mutation(files, args.seconds, args.again and args.again.read_text("utf-8"))
    options = ["-n0", "-qq", "-s", "--tb=no", "--timeout=0", "-Wignore"]
    status = pytest.main([*args.tests, *options], plugins=[plugin])
    for area, counts in plugin.counts.items():
        print(f"{area}: {counts.total()} mutants, {counts['killed']} killed")
    return status


if __name__ == "__main__":
    sys.exit(main())
