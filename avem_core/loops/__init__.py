"""The adaptive loops. Each is a generator of its steps, and whoever iterates may record them, or stop asking."""
