"""Builds the Cython extensions and ships csrc/ inside firmware_export, for `export` to copy."""

import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# Fused multiply-add would change the last bit of a margin from one processor to the next.
GNU_FLAGS = ["-O3", "-ffp-contract=off", "-DPEC_STRICT_FLAGS"]
# An older MSVC fuses even so, and keeps the core's own safeguard. C11 brings `restrict`.
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]


class BuildWithFlags(build_ext):
    """Chooses the flags once the compiler is known."""

    def build_extensions(self) -> None:
        for extension in self.extensions:
            msvc = self.compiler.compiler_type == "msvc"
            extension.extra_compile_args = MSVC_FLAGS if msvc else GNU_FLAGS
        super().build_extensions()


# Each .pyx names its own C sources in a `# distutils: sources` line.
extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        include_dirs=["csrc/core", "csrc/host"],
    )
    for path in sorted(Path("pec_edge").rglob("*.pyx"))
]

# A feature set's kernel is found by its name, so that no list of them is kept.
kernels = {
    name: path.as_posix()
    for path in sorted(Path("csrc/core").glob("*.c"))
    for name in re.findall(r"^void pec_(\w+)_kernel\(", path.read_text("utf-8"), re.MULTILINE)
}
core = next(extension for extension in extensions if extension.name == "pec_edge._core")
core.sources += sorted(set(kernels.values()))
core.define_macros.append(("PEC_KERNELS", "".join(f"KERNEL({name})" for name in kernels)))

setup(
    packages=[
        *find_packages(include=["pec_edge*", "firmware_export*", "host_tools*"]),
        "firmware_export.csrc",
    ],
    package_dir={"firmware_export.csrc": "csrc"},
    package_data={
        "": ["py.typed", "*.pyi", "*.txt", "*.json", "templates/*", "static/*", "layouts/*"],
        "firmware_export.csrc": ["**/*"],
    },
    include_package_data=False,
    cmdclass={"build_ext": BuildWithFlags},
    ext_modules=cythonize(extensions, build_dir="build/cython", language_level=3),
)
