"""The method `ensemble`: sparse, dense and weighted regressions, averaged."""
