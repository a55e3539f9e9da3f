"""The values that every stage uses: notes, errors, names, units, measures and treatments."""
