"""One run of the adaptive virtual element method, as a user meets it."""
