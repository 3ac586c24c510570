from itertools import groupby, pairwise

import pytest

from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.cl.coalescer import CoalescerCL
from segfold.fl.coalescer import CoalescerFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.coalescer.coalescer import CoalescerRTL
from segfold.testing import component_tests
from segfold.testing.lists.coalescer import CONFIGS, random_slices, run_slices
from segfold.testing.stimuli import small
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.units import fl_and_cl

TestCoalescer = component_tests(CoalescerFL, CoalescerCL, CoalescerRTL)

each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


@each_config
@fl_and_cl
def test_looks_up_each_run_of_a_line_once(bench_for, level, config):
    bench, slices = bench_for("coalescer", level, config, stall=0.3), random_slices(config)
    run_slices(bench, config, slices)

    lines = [[address // config.line_elements for address in addresses] for addresses in slices if addresses]
    lookups = [line for line, _ in groupby(line for touched in lines for line in touched)]
    assert [int(request.line) for request in bench.in_order("line_request")] == lookups
    if level != "fl":
        shared = sum(before[-1] == after[0] for before, after in pairwise(lines))
        assert read_counters("coalescer", bench.fixture.dut) == {"coalesced": shared}


def test_rtl_equals_cl_for_every_bit_of_a_line_while_its_queues_fill_and_drain():
    """An element has 17 bits, one more than a power of two."""
    config = small(array__column_bits=9, multicast__width=4, cache__line=32, dtype="int8")
    base = 0x15555555
    slices = [
        range(at, at + 1) for other in one_bit_apart(base, ELEMENT_ADDRESS_BITS) for at in (other, base)
    ]
    slices += random_slices(config)

    def scenario(bench):
        run_slices(bench, config, slices)

    shut = {"line_request": range(30, 40), "line_response": range(20), "slice_response": range(50, 65)}
    assert_rtl_equals_cl("coalescer", config, scenario, longest=6, shut=shut)
