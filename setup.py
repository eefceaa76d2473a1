"""Build the kernel. Everything else about the package is in pyproject.toml."""

import gc
import multiprocessing
import os
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

CHECKED = bool(os.environ.get("FASTMAINT_CHECKED"))
HEADERS = sorted(map(str, Path("csrc").glob("*.h")))
BASELINE = "csrc/level_baseline.c"
C_SOURCES = [f"csrc/{name}.c" for name in ("component_setup", "dispatch", "law_setup", "seed")]
C_SOURCES.append(BASELINE)
V3_FLAGS = ["-mavx2", "-mfma"]
X86_LEVELS = {
    "csrc/level_v3.c": V3_FLAGS,
    "csrc/level_v4.c": [*V3_FLAGS, "-mavx512f", "-mavx512dq", "-mavx512vl"],
}
# These come after the user's CFLAGS, which would otherwise drop the optimisation.
FLAGS = ["-fno-fast-math", "-ffp-contract=fast", "-fno-math-errno", "-std=c11"]
FLAGS += ["-g1" if CHECKED else "-g0"]
# GCC cannot align the stack of a Windows thread for wide vectors, so no move may assume that.
MINGW_FLAGS = ["-Wa,-muse-unaligned-vector-move"]
# One copy of Cython's memoryview runtime for all modules: it is most of each one's C.
RUNTIME = "fastmaint._kernel._runtime"
# Most of a module's C only talks to Python, and -O1 compiles that much sooner than -O3.
PLAIN_LEVEL, HOT_LEVEL = "-O1", "-O3"
# These hold the loops that gain from -O3. Add one if a benchmark shows that it does.
HOT_MODULES = {
    "_kernel": "counts cumulative delays lattice marches panels prices quadrature simpson tally "
    "windows",
    "_search": "basins piecewise quadratics",
    "models.age_replacement": "lattice weibull",
    "models.block_inspection": "simulator",
    "models.hybrid": "batch cells dates gaps lattice lookup on_lattice scan simulator slopes stops "
    "sweep",
    "models.sequential_inspection": "paths",
    "models.wear_inspection": "march totals",
    "models.three_stage": "periods phases product scan table",
}
# Cython's shortcuts into Python's internals are a sixth of the time to compile. They only pay where
# a call from Python takes microseconds, or makes an object for each cell.
SHORTCUTS = "PYLONG_INTERNALS UNICODE_INTERNALS PYLIST_INTERNALS DICT_VERSIONS"
NO_SHORTCUTS = [f"-DCYTHON_USE_{name}=0" for name in SHORTCUTS.split()]
NO_SHORTCUTS += ["-DCYTHON_FAST_THREAD_STATE=0", "-DCYTHON_UNPACK_METHODS=0"]
CALLED_OFTEN = (
    "_kernel.plain _kernel.fleet _kernel.prices io.tables.splitter "
    "models.age_replacement.weibull models.hybrid.kernel models.three_stage.kernel"
)
# The code that sets a module up runs once, so it is kept short and left unoptimised.
PLAIN_SETUP = ["-DCYTHON_SMALL_CODE=__attribute__((cold,optimize(0)))"]
FAST_MATH = {"-ffast-math", "-Ofast", "-funsafe-math-optimizations"}


def machine_of(compiler: Any) -> str:
    """Return the target of GCC or Clang, such as x86_64-w64-mingw32. It may be another machine."""
    command = [*compiler.compiler_so, "-dumpmachine"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def targets_x86_alone(machine: str) -> bool:
    """Tell whether the build is for x86-64 and nothing else."""
    architectures = shlex.split(os.environ.get("ARCHFLAGS", ""))[1::2]
    if architectures:
        return architectures == ["x86_64"]
    universal = "universal" in sysconfig.get_platform()
    return machine.startswith(("x86_64", "amd64")) and not universal


def clang_beside(compiler: Any) -> str | None:
    """Return clang-cl, from the path, from MSVC's own Visual Studio, or from LLVM's installer."""
    tools = (folder for folder in Path(compiler.cc).parents if folder.name == "Tools")
    folders = [own / "Llvm" / kind / "bin" for own in tools for kind in ("x64", "ARM64")]
    folders.append(Path(os.environ.get("PROGRAMFILES", ""), "LLVM", "bin"))
    found = (shutil.which("clang-cl", path=own) for own in [None, *folders])
    return next(filter(None, found), None)


class BuildKernel(build_ext):
    """Compile the vector code once per CPU level, each with its own flags."""

    def finalize_options(self) -> None:
        """Use every core."""
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension: Extension) -> None:
        """Add this compiler's flags, and the CPU levels to the module that holds csrc."""
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = ["/O2", "/std:c11"]
            if BASELINE in extension.sources:
                self.add_levels_beside_msvc(extension)
            super().build_extension(extension)
            return
        # Linked with fast-math, a module would change the arithmetic of its host process.
        self.compiler.linker_so = [f for f in self.compiler.linker_so if f not in FAST_MATH]
        name = extension.name.removeprefix("fastmaint.")
        level, flags = optimisation_level(name), quick_build_flags(name)
        extension.extra_compile_args = [*FLAGS, level, *flags]
        extension.libraries = ["m"]
        if BASELINE in extension.sources:
            machine = machine_of(self.compiler)
            is_mingw = machine == "x86_64-w64-mingw32"
            for source, flags in levels_of(extension, is_x86=targets_x86_alone(machine)).items():
                extension.extra_objects += self.compiler.compile(
                    [source],
                    output_dir=self.build_temp,
                    extra_postargs=[
                        *FLAGS,
                        "-O1" if CHECKED else "-O3",
                        *flags,
                        *(MINGW_FLAGS if is_mingw else []),
                    ],
                )
        super().build_extension(extension)

    def add_levels_beside_msvc(self, extension: Extension) -> None:
        """Compile the CPU levels with Clang, since MSVC has no vector types of GCC's kind."""
        if not self.compiler.initialized:
            self.compiler.initialize()
        if (clang := clang_beside(self.compiler)) is None:
            self.warn("clang-cl was not found, so the kernel is scalar and several times slower")
            return
        is_x86 = self.plat_name == "win-amd64"
        target = f"--target={'x86_64' if is_x86 else 'aarch64'}-pc-windows-msvc"
        headers = [f"/imsvc{folder}" for folder in type(self.compiler).include_dirs]
        self.mkpath(self.build_temp)
        for source, flags in levels_of(extension, is_x86=is_x86).items():
            made = str(Path(self.build_temp, Path(source).stem + ".obj"))
            passed_on = [f"/clang:{flag}" for flag in (*FLAGS, "-O3", *flags)]
            self.spawn([clang, target, "/MD", *headers, *passed_on, "/c", source, f"/Fo{made}"])
            extension.extra_objects.append(made)


def levels_of(extension: Extension, *, is_x86: bool) -> dict[str, list[str]]:
    """Take the vector code out of a module's sources, and return each level's with its flags."""
    extension.sources = [source for source in extension.sources if source != BASELINE]
    if is_x86:
        extension.define_macros.append(("FM_X86_LEVELS", None))
    return {BASELINE: [], **(X86_LEVELS if is_x86 else {})}


def optimisation_level(name: str) -> str:
    """Return the flag with a Cython module's level of optimisation."""
    package, _, stem = name.rpartition(".")
    is_hot = stem in HOT_MODULES.get(package, "").split()
    return HOT_LEVEL if is_hot and not CHECKED else PLAIN_LEVEL


def quick_build_flags(name: str) -> list[str]:
    """Return the flags that shorten the time to compile a Cython module."""
    if CHECKED:
        return []
    flags = ["-pipe", *PLAIN_SETUP]
    return flags if name in CALLED_OFTEN.split() else [*flags, *NO_SHORTCUTS]


class BuildWithExamples(build_py):
    """Put the examples into the package, for `fastmaint example`."""

    def run(self) -> None:
        """Copy them after the modules. An editable install reads them where they are."""
        super().run()
        if not self.editable_mode:
            self.copy_tree("examples", str(Path(self.build_lib, "fastmaint", "_examples")))


def module(source: Path) -> Extension:
    """Describe the extension module made from one Cython file."""
    name = ".".join(source.with_suffix("").parts)
    holds_csrc = name == "fastmaint._kernel.laws"
    return Extension(
        name,
        [source.as_posix(), *(C_SOURCES if holds_csrc else [])],
        include_dirs=["csrc"],
        depends=HEADERS if holds_csrc else ["csrc/fastmaint.h"],
    )


def is_stale(folder: Path) -> bool:
    """Tell whether Cython's C is older than this file, whose directives Cython does not watch."""
    made = folder / (RUNTIME.replace(".", "/") + ".c")
    return made.exists() and made.stat().st_mtime < Path(__file__).stat().st_mtime


C_FOLDER = Path("build/checked" if CHECKED else "build/cython")

# Cython keeps nearly all that it makes, so collecting is a quarter of its time for nothing.
gc.disable()
setup(
    cmdclass={"build_ext": BuildKernel, "build_py": BuildWithExamples},
    ext_modules=cythonize(
        [
            Extension(RUNTIME, [RUNTIME.replace(".", "/") + ".c"]),
            *map(module, sorted(Path("fastmaint").rglob("*.pyx"))),
        ],
        shared_utility_qualified_name=RUNTIME,
        # Workers that are not forked would run this file again.
        nthreads=(os.cpu_count() or 0) if multiprocessing.get_start_method() == "fork" else 0,
        build_dir=str(C_FOLDER),
        force=is_stale(C_FOLDER),
        compiler_directives={
            "language_level": 3,
            "freethreading_compatible": True,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "emit_code_comments": False,
        },
    ),
)
