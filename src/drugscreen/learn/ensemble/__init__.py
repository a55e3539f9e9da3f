"""The method `ensemble`: its `members`, its `borrowing` from a reference, and its `model`."""
