"""The hooks' and the array's test lists, on our three classes: pytest test_multiplicative_hash.py"""

from multiplicative_hash import HashedCL, HashedFL, HashedRTL

import segfold.testing

TestHashed = segfold.testing.component_tests(HashedFL, HashedCL, HashedRTL)
