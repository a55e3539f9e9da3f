"""Functions of earlier releases that the workflow no longer uses. `moved` leads to them."""
