"""Every repair of PyMTL3, each with its reason."""
