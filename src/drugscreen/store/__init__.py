"""What is kept in a results folder: paths, formats and migrations."""
