"""Getting the input files: downloads, the public sets and their cache, and simulated data."""
