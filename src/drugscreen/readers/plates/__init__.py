"""Raw wells. Grids, folders and doses in columns become rows, which `long` reads."""
