"""The inner loops, and what they and their callers must agree on.

`loader` has numba compile each on first use, and imports numba only for that.
"""

LANES = 16  # models or chains that advance together: one AVX-512 register of float32
BLOCK = 8  # coordinates per pass over the residuals: 2 × 8 vectors stay in registers
STREAMS = 256  # of random numbers, which advance together

# Each kernel is the function of its name, less any digits, in `sweeps` or `draws`.
# A star marks a C-ordered array.
SIGNATURES = {
    "relax": "f4* f4* i8* f4* f4* f8* f8* f8* f8* f8* i8 i8",
    "relax32": "f4* f4* i8* f4* f4* f4* f4* f4* f4* f4* i8 i8",
    "draw_chains": "f4* f4* i8* f4* f4* f4* f4* u4* f4* f8* i8 i8 i8 i8",
    "draw_scales": "f4* f8* f8* f8 i8",
    "draw_enet": "f8* f8* f8* i8* f8* f8* f8* f8* f8 f8 i8 i8 i8",
    "cycle": "f8* f8* f8* f8 f8 i8",
}
