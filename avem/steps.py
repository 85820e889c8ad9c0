"""The core's steps that are public as they are."""

from avem_core import ESTIMATE, MARK, REFINE, overlay

__all__ = ["ESTIMATE", "MARK", "REFINE", "overlay"]
