"""FL is method calls with plain transactions, and has no clock."""

import numpy as np
import pytest
from pymtl3 import CalleePort, CallerPort

from segfold import simulate
from segfold.arch.ports import COMPONENTS, LINKS, links_of
from segfold.harness.designs.functional import FunctionalDesign, run_functional
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job, read_c
from segfold.host.verify import verify
from segfold.matrices import prepare
from tests.components.support import small
from tests.design.support import assert_exact, random_matrix
from tests.verilog.support import SMALL


@pytest.mark.parametrize("name", COMPONENTS)
def test_links_are_method_ports_and_nothing_is_clocked(name):
    model = choose_parts("fl").model(name)(SMALL, np.zeros((1, 16), np.uint32))
    model.elaborate()
    assert not model.get_update_blocks() and not model.get_child_components()
    for link in links_of(name, SMALL):
        assert isinstance(getattr(model, link.name), CallerPort if link.sender == name else CalleePort)


def test_every_link_carries_its_own_transaction():
    class Kinds(dict):
        links = tuple(link.name for link in LINKS)

        def see(self, link, lane, transaction, cycle):
            self.setdefault(link, set()).add(type(transaction))

    config = small(cache__pointer_size=1024)
    operands = prepare(random_matrix(6, 600, 0.05, 1), random_matrix(600, 20, 0.2, 2), dtype="fp32")
    run_functional(build_job(operands, config), config, watcher=(kinds := Kinds()))
    assert kinds == {link.name: {link.message} for link in LINKS}


def test_jobs_follow_each_other_with_another_b_in_the_same_place():
    a = random_matrix(20, 20, 0.3, 1)
    jobs = [prepare(a, a * factor, dtype="fp32") for factor in (1, 3)]
    first, second = (build_job(operands, SMALL) for operands in jobs)
    design = FunctionalDesign(first, SMALL, choose_parts("fl"))
    for operands in jobs:
        assert design.advance(100_000)
        assert verify(operands, read_c(first, SMALL, design.done())).ok
        first.memory[:] = second.memory
        design.offer(second.job)


@pytest.mark.parametrize("seed", range(10))
def test_loans_spills_and_reruns_keep_c_exact(seed):
    a, b = random_matrix(30, 12, 0.2, seed, skew=0.2), random_matrix(12, 90, 0.1, seed, skew=0.2)
    config = small(array__cols=3 + seed % 3, array__scratchpad_banks=1, dtype=("fp32", "int8")[seed % 2])
    result = simulate(a, b, level="fl", config=config)
    assert_exact(result, a, b)
    assert all(result.stats.counters["array"][name] for name in ("loans", "spills", "reruns"))
