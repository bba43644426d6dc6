"""Functions of time as Chebyshev series, and the compiler of kernels."""
