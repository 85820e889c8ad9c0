"""The modules of DATA: PROJECT, ESTIMATE_DATA, MARK_DATA, and guards against data that cannot be resolved or seen."""
