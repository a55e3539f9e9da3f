"""Getting the input files: downloads, the public sets, and the cache that studies share."""
