"""Figures of one run. Nothing here changes a number, so a change here only redraws."""
