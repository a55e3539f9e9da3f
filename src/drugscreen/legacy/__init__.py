"""Functions that only users' programs call. `moved` serves them under their released names."""
