"""From a config to studies, runs, their files and their needs."""
