"""The native back end. A wheel fails to build without it, but pip may install without it."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

FOLDER = Path("hwl_torch/engine/native")
# pip builds for the machine that it runs on, where the torch back end is better than nothing.
IS_OPTIONAL = "PIP_BUILD_TRACKER" in os.environ and "CIBUILDWHEEL" not in os.environ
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


def extensions() -> list[Extension]:
    Path(BUILD).mkdir(parents=True, exist_ok=True)
    loops = Extension(
        "*",
        [f"{FOLDER.as_posix()}/**/*.pyx"],
        include_dirs=[FOLDER.as_posix()],
        extra_compile_args=flags(*FLAGS),
    )
    return cythonize(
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


class BuildLoops(build_ext):
    """A wheel without the loops would work, but slowly, for everyone who installs it."""

    def run(self) -> None:
        for extension in self.extensions:
            extension.optional = IS_OPTIONAL
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError) as error:
            raise SystemExit(
                f"error: the native loops did not compile ({error!s:.200}).\n"
                "Install a C compiler and Python's headers. Or set HWL_NO_NATIVE=1, to build "
                "without the loops: the results are the same, but slower."
            ) from None


setup(
    ext_modules=[] if os.environ.get("HWL_NO_NATIVE") == "1" else extensions(),
    cmdclass={"build_ext": BuildLoops},
    options={"build_ext": {"force": True, "parallel": True}},
)
