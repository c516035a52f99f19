"""One view for each kind of result: its summary, files and plots."""
