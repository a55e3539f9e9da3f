"""New samples, by one route: harmonise, fit on the shared genes, predict, and score or rank."""
