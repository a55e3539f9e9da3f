"""Cell lines: finding them in a file, matching them between files, and checking their labels."""
