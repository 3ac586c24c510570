from segfold.cl.multicast import MulticastCL
from segfold.fl.multicast import MulticastFL
from segfold.rtl.multicast.multicast import MulticastRTL
from segfold.testing import component_tests

TestMulticast = component_tests(MulticastFL, MulticastCL, MulticastRTL)
