"""The multipliers and adders of our datatypes, in translatable PyMTL3."""
