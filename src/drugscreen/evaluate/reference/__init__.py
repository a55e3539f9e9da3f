"""What a reference screen says of our drugs: their `genes`, `signatures` and `likeness`."""
