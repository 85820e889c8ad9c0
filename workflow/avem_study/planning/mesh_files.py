"""Name a mesh file after its content."""

import os
from functools import cache
from pathlib import Path

from avem_core import InputError
from avem_core.toolkit import digest


def name_of_mesh(path: Path) -> str:
    try:
        status = path.stat()
        return f"file_{_digest_of(path, status.st_mtime_ns, status.st_size)}"
    except OSError as error:
        mend = "Paths are relative to the file that names them."
        raise InputError(f"{os.path.relpath(path)}: cannot read it ({error.strerror}). {mend}") from None


@cache
def _digest_of(path: Path, *version: int) -> str:
    # XDMF and a few others keep their numbers in a second file.
    companions = [other for ending in (".h5", ".ele", ".node") if (other := path.with_suffix(ending)).is_file()]
    return str(digest({path, *companions}))
