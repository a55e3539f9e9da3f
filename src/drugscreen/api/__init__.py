"""The Python interface. Import its names from `drugscreen` itself."""
