"""What sums up the runs of a study, and its files."""
