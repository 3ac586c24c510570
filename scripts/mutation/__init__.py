"""The parts of scripts/mutate.py.

No mutation library is used: those that wrap functions hide the source that PyMTL3 and Numba read, and the
others take `@=`, `<<=` and `//=` for arithmetic, and a mutant that cannot be built for one that is caught.
"""
