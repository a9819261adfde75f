"""Make a valid score of a file as it is: mend what has one sensible repair, and report it all."""

from kernscribe.cleaning.clean import Cleaned, clean_kern, kern_to_score
from kernscribe.cleaning.options import CleanOptions

__all__ = ["CleanOptions", "Cleaned", "clean_kern", "kern_to_score"]
