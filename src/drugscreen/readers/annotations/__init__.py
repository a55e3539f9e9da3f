"""The tables that describe cell lines, drugs and genes."""
