"""What the library asks of the machine: an optional package, its cores, a file written whole."""

import os
import shutil
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any


def require(module: str, *, extra: str) -> ModuleType:
    """Import ``module``, or raise an ImportError that names the extra which brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' extra. "
            f'In a copy of the project, run: pip install ".[{extra}]"'
        ) from error


def on_all_cores(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """``list(map(function, items))`` in threads, for a function with no side effects."""
    # pandas swaps the warning filters in and out, and two threads can leave the wrong ones behind.
    with warnings.catch_warnings(), ThreadPoolExecutor(os.cpu_count()) as pool:
        try:
            results = pool.map(function, items)
        except RuntimeError:  # no thread can start, as in a browser
            results = map(function, items)
        return list(results)


def write_whole(path: Path, content: bytes) -> None:
    """Write beside ``path`` and then rename, so that a failure leaves an earlier file whole."""
    if path.exists() and not path.is_file():  # a pipe or a device is written to, never replaced
        path.write_bytes(content)
        return
    path = path.resolve()  # a link keeps pointing at the file
    draft = path.with_name(f".{path.name[:50]}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
