"""The parts of DATA: averages, their errors, and guards against data that cannot be resolved or seen."""
