"""The window's test list, on our three classes: pytest test_most_rows_first.py"""

from most_rows_first import MostRowsCL, MostRowsFL, MostRowsRTL

import segfold.testing

TestMostRows = segfold.testing.component_tests(MostRowsFL, MostRowsCL, MostRowsRTL)
