"""What every layer uses: files, messages, names and Ctrl-C."""
