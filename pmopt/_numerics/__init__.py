"""The numerical vocabulary: distributions, time functions and quadrature."""
