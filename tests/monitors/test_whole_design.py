"""No monitor fires on our own models in a whole design."""

import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from segfold.arch.ports import COMPONENTS
from segfold.harness.designs.running import run_job
from segfold.harness.monitors import Monitors
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job
from segfold.matrices import prepare
from segfold.testing.stimuli import small
from tests.design.support import configs, products, random_matrix

each_level = pytest.mark.parametrize("level", ["fl", "cl"])


def image_of(a, b, config, **job):
    # Sevenths make fp32 sums round.
    operands = prepare(*((a / 7, b / 7) if config.dtype == "fp32" else (a, b)), dtype=config.dtype)
    image = build_job(operands, config)
    return dataclasses.replace(image, job=image.job._replace(**job))


def run_watched(image, config, level):
    monitors = Monitors(config, COMPONENTS)
    outcome = run_job(image, config, choose_parts(level), watcher=monitors)
    assert monitors.owed() == []
    return outcome.done


@each_level
@settings(max_examples=15)
@given(products(12), configs(), st.sampled_from([{}, {"long_row": 3}, {"c_lines": 1}]))
def test_any_product_and_configuration(level, product, config, job):
    image = image_of(*product, config, **job)
    assert run_watched(image, config, level).c_full == ("c_lines" in job and image.products > 0)


@each_level
def test_panels_and_a_buffer_that_fills_halfway(level):
    a, b, config = (
        random_matrix(12, 20, 0.5, 1),
        random_matrix(20, 40, 1, 2),
        small(array__scratchpad_depth=16, host__panel_width=4),
    )
    image = image_of(a, b, config)
    assert image.job.panels > 1
    assert not run_watched(image, config, level).c_full
    done = run_watched(image_of(a, b, config, c_lines=135), config, level)
    assert done.c_full and done.table_lines
