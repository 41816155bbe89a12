"""Which ssjax this is, and which libraries it runs on."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

# Their code, or numbers that they computed, can end up in a compiled kernel.
_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy", "blackjax", "jaxopt")


@cache
def source_digest() -> str:
    """A digest of the package's source, whatever its line ends."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    """The versions of those that are installed. None of them is imported for this."""
    from importlib import metadata

    versions = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
