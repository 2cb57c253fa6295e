"""The process in which GDAL reads, since a damaged file can crash it or make it loop for ever."""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from domain.errors import Malformed, Refusal
from formats.files.layers import Layer

CPU_SECONDS = 60.0

Reader = Literal["geopackage_layers", "shapefile_layers", "dxf_layers"]


class _Child:
    """It starts with the first file, and stays for the next, as loading GDAL is slow."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        atexit.register(self._stop)

    def ask(self, request: object) -> Any:
        """The answer, or None if the process died over it."""
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._stop()
                self._process = _start()
            assert self._process.stdin
            assert self._process.stdout
            answer = None
            try:
                with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
                    pickle.dump(request, self._process.stdin)
                    self._process.stdin.flush()
                    answer = pickle.load(self._process.stdout)
            finally:
                # After an interruption, its next answer would be to the wrong question.
                if answer is None:
                    self._stop()
            return answer

    def _stop(self) -> None:
        if self._process:
            with suppress(BrokenPipeError), self._process:
                self._process.kill()
            self._process = None


_CHILD = _Child()


def read_with_gdal(reader: Reader, content: object, warnings: list[str]) -> list[Layer]:
    """What that function of `gdal.py` makes of the content."""
    # The folder is made here so that it is removed even if the process dies.
    with tempfile.TemporaryDirectory() as folder:
        answer = _CHILD.ask((reader, content, folder, CPU_SECONDS))
    if answer is None:
        cause = f"reading it crashed or took over {CPU_SECONDS:g} s; export just what is needed"
        raise Malformed("BadFile", f"the file is damaged or too complex: {cause}")
    result: list[Layer] | Exception = answer[0]
    warnings += answer[1]
    if isinstance(result, Exception):
        raise result
    return result


def _start() -> subprocess.Popen[bytes]:
    root = str(Path(__file__).parents[3])
    path = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
    # -P keeps the current folder, where the user's files are, off the module path.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
    )


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    while True:
        try:
            reader, content, tempfile.tempdir, seconds = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        warnings: list[str] = []
        try:
            from formats.files.sources import gdal

            # The signal has no handler, so it ends the process even inside GDAL.
            signal.setitimer(signal.ITIMER_PROF, seconds)
            result = getattr(gdal, reader)(content, warnings)
        except Refusal as refusal:
            result = refusal
        except Exception as error:
            result = RuntimeError(f"{reader}: {error!r}")
        signal.setitimer(signal.ITIMER_PROF, 0)
        pickle.dump((result, warnings), sys.stdout.buffer)
        sys.stdout.buffer.flush()
        del content, result


if __name__ == "__main__":
    _serve()
