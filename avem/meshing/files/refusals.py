"""The ways in which a mesh file is refused. Each says only what is known to be true."""

from avem_core.support.errors import InputError

from ...support.messages import shown

SAVE_AS = "Save the mesh as Gmsh 4.1, or draw it with `shapes`."


def not_read(what: str) -> InputError:
    """For a valid part of a format. `what` ends in "is" or "are"."""
    return InputError(f"{what} not read. {SAVE_AS}")


def tied(sign: str) -> InputError:
    return InputError(
        f"it ties nodes to each other, with {sign}, which is not read. Save the mesh without that, and give the sides "
        "the condition `periodic`, `floating` or `contact`. If it only joins parts, write `coincident: join` under "
        "`mesh` in its place."
    )


def cut_off(sign: str) -> InputError:
    return InputError(f"the file is cut off: {sign}. Copy or save it again.")


def incomplete(sign: str) -> InputError:
    """Where it is not known whether the end is missing, or something before it."""
    return InputError(f"the file is incomplete: {sign}. Copy or save it again.")


def damaged(sign: str) -> InputError:
    return InputError(f"the file is damaged: {sign}. Copy or save it again.")


def not_understood(record: str, rule: str) -> InputError:
    return InputError(f"the record {shown(record.strip(), 100)} is not understood: {rule}. Mend it, or save it again.")


def unreadable(last_line: str = "") -> InputError:
    """For a parser that has failed without a cause of its own."""
    place = f" Reading stopped at {shown(last_line, 100)}." * bool(last_line)
    return InputError(f"it breaks the rules of its format, or uses a part of them that is not read.{place} {SAVE_AS}")


def not_plane(kind: str, is_3d: bool) -> InputError:
    return InputError(
        f"its {'3D ' * is_3d}elements of type {kind} are not read. "
        "Mesh a plane surface with triangles or quadrilaterals."
    )


def check_count(what: str, declared: int, found: int) -> None:
    if declared != found:
        raise damaged(f"it declares {declared} {what}, and holds {found}")
