"""The platforms that FMI names, and what LLVM and zig call them."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass

from bidcm_fmu.errors import BadInput, suggestion


@dataclass(frozen=True)
class Architecture:
    llvm_triple: str
    zig_target: str


@dataclass(frozen=True)
class Platform:
    name: str
    suffix: str
    architectures: tuple[Architecture, ...]


PLATFORMS = {
    platform.name: platform
    for platform in (
        Platform("linux64", ".so", (Architecture("x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.17"),)),
        Platform("win64", ".dll", (Architecture("x86_64-w64-windows-gnu", "x86_64-windows-gnu"),)),
        Platform(
            "darwin64",
            ".dylib",
            (
                Architecture("x86_64-apple-macosx11.0.0", "x86_64-macos.11.0"),
                Architecture("arm64-apple-macosx11.0.0", "aarch64-macos.11.0"),
            ),
        ),
    )
}
HOST = {"win32": "win64", "darwin": "darwin64"}.get(sys.platform, "linux64")


def choose_platforms(names: Iterable[str] | str = ()) -> list[Platform]:
    """The named platforms in a fixed order: every one for "all", and this machine's for no name."""
    chosen = {name.lower() for name in ([names] if isinstance(names, str) else names)} or {HOST}
    for name in sorted(chosen.difference(PLATFORMS, ["all"])):
        hint = suggestion(name, PLATFORMS) or f"; choose from {', '.join(PLATFORMS)} or all"
        raise BadInput(f"there is no platform {name!r}{hint}")
    return [platform for name, platform in PLATFORMS.items() if chosen & {name, "all"}]
