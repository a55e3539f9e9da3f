"""Files as people save them in, labelled matrices out.

Start at `response.py` for a screen, and at `expression/` for expression. Each recognises the layout
and hands the file to its reader.
"""
