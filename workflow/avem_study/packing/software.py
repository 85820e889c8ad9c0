"""The software of an archive: AVEM as a wheel, since no package index has it, and the versions of all that it needs."""

import base64
import hashlib
import zipfile
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import avem
import avem_core
from avem import InputError
from avem.scaffold import template_files

_WHEEL = "Wheel-Version: 1.0\nGenerator: avem\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def write_requirements(folder: Path) -> None:
    try:
        ours = metadata.distribution("avem")
    except metadata.PackageNotFoundError:
        raise InputError(
            "AVEM is not installed in this Python, so its needs are unknown. Install it with pip."
        ) from None
    wheel = folder / f"avem-{avem.__version__}-py3-none-any.whl"
    _write_wheel(wheel, ours)
    pins = [f"{name}=={version}" for name, version in sorted(_needs(ours).items())]
    (folder / "requirements.txt").write_text("\n".join([f"./{wheel.name}", *pins]) + "\n")


def _needs(top: metadata.Distribution) -> dict[str, str]:
    """The installed version of each library that it needs, and of all that these need."""
    versions, seen, due = {}, set(), [(top, "")]
    while due:
        distribution, extra = due.pop()
        for need in map(Requirement, distribution.requires or []):
            if need.marker is None or need.marker.evaluate({"extra": extra}):
                name = canonicalize_name(need.name)
                for part in {"", *need.extras}:
                    if (name, part) not in seen and (found := next(iter(metadata.distributions(name=name)), None)):
                        seen.add((name, part))
                        versions[str(name)] = found.version.partition("+")[0]
                        due.append((found, part))
    return versions


def _write_wheel(path: Path, ours: metadata.Distribution) -> None:
    """From the code that is running, which in a checkout may be newer than what was installed."""
    files = {f"avem/template/{name.as_posix()}": source.read_bytes() for name, source in template_files().items()}
    for home in (Path(avem_core.__file__).parent, Path(avem.__file__).parent, Path(__file__).parent.parent):
        sources = (source for source in sorted(home.rglob("*")) if source.suffix in (".py", ".yaml", ".html", ".md"))
        files |= {source.relative_to(home.parent).as_posix(): source.read_bytes() for source in sources}
    info = f"avem-{avem.__version__}.dist-info"
    about = ["Metadata-Version: 2.1", "Name: avem", f"Version: {avem.__version__}"]
    about += [
        f"{key}: {value}"
        for key in ("Requires-Python", "Provides-Extra", "Requires-Dist")
        for value in ours.metadata.get_all(key) or []
    ]
    texts = {
        "METADATA": "\n".join(about) + "\n",
        "WHEEL": _WHEEL,
        "entry_points.txt": ours.read_text("entry_points.txt"),
    }
    files |= {f"{info}/{name}": (text or "").encode() for name, text in texts.items()}
    record = [f"{name},sha256={_hash(content)},{len(content)}" for name, content in files.items()]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,", ""]).encode()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in files.items():
            wheel.writestr(name, content)


def _hash(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
