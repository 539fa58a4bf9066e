"""Write tinhydro/cli/first_kernels.py: the kernels of the README's first run, in the order that it meets them.

Run it after adding or renaming a kernel of that run, or changing its arguments. With --print it only prints them.
"""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from numba import types
from numba.core.dispatcher import Dispatcher

from tinhydro.cli import loading
from tinhydro.cli.compiling import name_of, type_from
from tinhydro.cli.main import main

ROOT = Path(__file__).parent.parent
HEAD = '''"""The kernels of a first run and their arguments, for `compiling`. Written by scripts/list_kernels.py."""

# ruff: noqa: E501
KERNELS = """\\
'''


def describe(kind: Any) -> Any:
    """The reverse of `type_from`."""
    if isinstance(kind, types.BaseTuple):
        return [name_of(getattr(kind, "instance_class", tuple)), *map(describe, kind)]
    if isinstance(kind, types.Array):
        return f"{describe(kind.dtype)} {kind.ndim} {kind.layout}{'' if kind.mutable else ' readonly'}"
    return "boolean" if kind == types.boolean else str(kind)


def kernels_of_first_run() -> str:
    lines, compile_or_load = [], Dispatcher.compile

    def record(kernel: Any, signature: Any) -> Any:
        if sys._getframe(1).f_code.co_name == "_compile_for_args":  # Called by Python, not by a kernel.
            arguments = [describe(kind) for kind in signature]
            with contextlib.suppress(AttributeError, ValueError):  # The command compiles rarer types itself.
                if tuple(map(type_from, arguments)) == signature:
                    lines.append(json.dumps([name_of(kernel), *arguments]) + "\n")
        return compile_or_load(kernel, signature)

    Dispatcher.compile = record
    loading.load_kernels = lambda unused: None  # A kernel that is loaded ahead would go unrecorded.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        if main(["delineate", str(ROOT / "sample_lidar/survey.laz"), "-o", f"{folder}/out"]):
            sys.exit("The run failed.")
    return "".join(dict.fromkeys(lines))


if __name__ == "__main__":
    if "--print" in sys.argv:
        print(kernels_of_first_run(), end="")
    else:
        (ROOT / "tinhydro/cli/first_kernels.py").write_text(f'{HEAD}{kernels_of_first_run()}"""\n')
