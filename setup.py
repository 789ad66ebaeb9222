"""The native back end. Without a compiler the install goes on, with the torch back end alone."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDER = Path("hwl_torch/engine/native")
CHECKED = os.environ.get("HWL_BOUNDS_CHECKS") == "1"
BUILD = "build/checked" if CHECKED else "build/plain"
# Cython's own support for typed arrays, compiled once and not into every module.
SHARED = "hwl_torch.engine.native._shared"
# A fused multiply-add would round otherwise than the torch back end does.
FLAGS = ["-g0", "-ffp-contract=off", "-fno-math-errno"]
FLAGS += ["-O1"] if CHECKED else ["-O3", "-funroll-loops"]
FLAGS += ["-Wno-unused-function"]  # no module uses all that a header offers


def flags(*chosen: str) -> list[str]:
    return [] if sys.platform == "win32" else list(chosen)


Path(BUILD).mkdir(parents=True, exist_ok=True)
loops = Extension(
    "*",
    [f"{FOLDER.as_posix()}/**/*.pyx"],
    include_dirs=[FOLDER.as_posix()],
    extra_compile_args=flags(*FLAGS),
)
extensions = cythonize(
    [loops, Extension(SHARED, [f"{BUILD}/_shared.c"], extra_compile_args=flags("-O2", "-g0"))],
    build_dir=BUILD,
    shared_utility_qualified_name=SHARED,
    compiler_directives={
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "show_performance_hints": not CHECKED,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
        "binding": False,
    },
)
for extension in extensions:
    extension.optional = True
setup(ext_modules=extensions, options={"build_ext": {"force": True, "parallel": True}})
