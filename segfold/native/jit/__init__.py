"""All that imports Numba. Only a run whose code is not in the cache, or needs Numba's own, comes here."""

VECTOR_WORDS = 16
