"""What the scripts in workflow/scripts/ use of this package.

Folders made by `avem init` keep their copies of those scripts, so these names keep working in later versions.
"""

from .columns import bars_among
from .planning.outputs import runs_of
from .tables.files import keys_of, read_csv, read_study, write_csv, write_table
from .tables.measures import cost_at, data_results, error_like_eta, has_relative_eta, rate, slope, solves

__all__ = [
    "bars_among",
    "cost_at",
    "data_results",
    "error_like_eta",
    "has_relative_eta",
    "keys_of",
    "rate",
    "read_csv",
    "read_study",
    "runs_of",
    "slope",
    "solves",
    "write_csv",
    "write_table",
]
