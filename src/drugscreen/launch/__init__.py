"""Starting a run from the command line or from Python, and showing its progress."""
