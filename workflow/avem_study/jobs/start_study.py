"""Stamp a study's folder with its content, after removing what the workflow wrote there for other content."""

import sys
from pathlib import Path

from ..planning import outputs


def main(stamp: Path) -> None:
    for old in [*stamp.parent.glob(outputs.STAMP.format(digest="*")), *map(stamp.parent.joinpath, outputs.possible())]:
        old.unlink(missing_ok=True)
    stamp.touch()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
