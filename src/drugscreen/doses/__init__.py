"""From wells to responses. It needs no expression.

`normalise` gives viabilities and each plate's quality, `curves` fits them by `experiments`, and
`response` makes the matrix that the cohort is built from. `steps` stores a table after each.
"""
