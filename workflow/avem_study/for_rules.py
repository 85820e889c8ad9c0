"""What the rules and the default profile use of this package.

Folders made by `avem init` keep their copies of those files, so these names keep working in later versions, and so do
the public attributes of `Studies` and of the steps that it gives.
"""

from .driver.config import take_over_configfile
from .driver.studies import Studies

__all__ = ["Studies", "take_over_configfile"]
