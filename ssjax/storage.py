"""Writing a file so that it is either whole or as it was."""

import os
import secrets
from pathlib import Path

PARTIAL = ".partial"
_unfinished: set[Path] = set()


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Write beside the file, flush to disk, and rename over it."""
    given = Path(path)
    data = content.encode() if isinstance(content, str) else content
    if given.exists() and not given.is_file() and not given.is_dir():
        given.write_bytes(data)  # a pipe or a device, which a rename would destroy
        return
    target = given.resolve()
    scratch = target.with_name(f".{secrets.token_hex(8)}{PARTIAL}")
    _unfinished.add(scratch)
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise OSError(f"Cannot write {given}: {error.strerror}.") from error
    finally:
        scratch.unlink(missing_ok=True)
        _unfinished.discard(scratch)


def discard_unfinished() -> None:
    """Remove the files that are half written, for a process that is about to end."""
    for scratch in list(_unfinished):
        scratch.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Refuse an output path before any long work is done."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise OSError(
            f"Cannot write {path}: give a file name in a folder that exists and is writable."
        )
