"""Reading and writing files so that nothing is lost."""

import os
import secrets
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path

from aclcore import limits
from aclcore.errors import Fault, InputError, UsageError


def read_bytes(path: Path) -> bytes:
    """At most one byte more than the limit, which is enough for a reader to refuse the file."""
    try:
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(Fault(str(path), 0, f"cannot be read: {error.strerror}")) from None


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_targets(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, outputs that would fail or would destroy something."""
    sources, seen = list(inputs), list[Path]()
    for path in targets:
        if _is_stream(path):
            continue
        if str(path) == "-":
            raise UsageError("-: only the list goes to standard output; name a file")
        if any(same_file(path, source) for source in sources):
            raise UsageError(f"{path}: is an input, and is not overwritten unasked")
        if any(same_file(path, other) for other in seen):
            raise UsageError(f"{path}: is named for two outputs")
        if os.path.isdir(path):
            raise UsageError(f"{path}: is a folder")
        if not os.path.isdir(path.parent):
            raise UsageError(f"{path}: there is no folder {path.parent}")
        if not os.access(os.path.dirname(os.path.realpath(path)), os.W_OK):
            raise UsageError(f"{path}: cannot be written: its folder is read-only")
        seen.append(path)


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Writes each file whole or not at all, and replaces none until all are on the disk."""
    check_targets(contents, inputs)
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            if _is_stream(path):
                path.write_bytes(data)
                continue
            target = Path(os.path.realpath(path))  # a link keeps pointing at the new content
            drafts[target] = target.with_name(f".aclmin-{secrets.token_hex(6)}.part")
            _write_draft(drafts[target], data, like=target)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise UsageError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):
                draft.unlink()


def _write_draft(draft: Path, data: bytes, like: Path) -> None:
    with draft.open("xb") as file:
        if like.exists():  # a file that was private stays so
            draft.chmod(stat.S_IMODE(like.stat().st_mode))
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _is_stream(path: Path) -> bool:
    """A device or pipe, such as /dev/null, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
