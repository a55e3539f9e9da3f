"""The inner loops. numba compiles each on first use, and is imported only for that."""

from saddlenet.kernels.loader import bind, cache_folder, compile_all

__all__ = ["bind", "cache_folder", "compile_all"]
