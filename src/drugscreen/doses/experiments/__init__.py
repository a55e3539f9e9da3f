"""Curves that were measured in several independent experiments, such as on several days.

`fitting` fits each experiment, `combining` takes their mean with the limits of `random_effects`,
and `shifts` compares the curves.
"""
