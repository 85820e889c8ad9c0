"""Keep two calls out of one folder, with a lock that ends with its process."""

import os
import sys
from functools import cache


@cache  # a workflow may use this one as several modules
def take_lock() -> None:
    try:
        import fcntl

        os.makedirs(".snakemake", exist_ok=True)
        fcntl.flock(os.open(".snakemake/avem.lock", os.O_CREAT | os.O_RDWR), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("avem: error: another call of snakemake is working in this folder. Wait for it to end.")
    except (ImportError, OSError):  # no locks here; files are written whole, so the worst case is work done twice
        pass
