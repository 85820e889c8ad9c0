"""What the scripts in workflow/scripts/ use of this package.

Folders made by `avem init` keep their copies of those scripts, so these names keep working in later versions.
"""

from .planning.outputs import runs_of
from .tables.files import read_csv, read_study, write_csv, write_table
from .tables.measures import data_results, rate, slope, solves

__all__ = ["data_results", "rate", "read_csv", "read_study", "runs_of", "slope", "solves", "write_csv", "write_table"]
