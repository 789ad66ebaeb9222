"""The native back end. Without a compiler the install goes on, with the torch back end alone."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDER = Path("hwl_torch/engine/native")
CHECKED = os.environ.get("HWL_BOUNDS_CHECKS") == "1"
# A fused multiply-add would round otherwise than the torch back end does.
FLAGS = ["-O3", "-funroll-loops", "-g0", "-ffp-contract=off", "-fno-math-errno"]

extensions = cythonize(
    Extension(
        "hwl_torch.engine.native.loops",
        [(FOLDER / "loops.pyx").as_posix()],
        include_dirs=[FOLDER.as_posix()],
        depends=[(FOLDER / "simd.h").as_posix()],
        extra_compile_args=[] if sys.platform == "win32" else FLAGS,
    ),
    build_dir="build/checked" if CHECKED else "build/plain",
    compiler_directives={
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "show_performance_hints": not CHECKED,
        "wraparound": False,
        "cdivision": True,
    },
)
for extension in extensions:
    extension.optional = True
setup(ext_modules=extensions, options={"build_ext": {"force": True}})
