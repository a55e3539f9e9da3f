"""Finding which cell lines are related, and which share a batch."""
