"""The designs of a spec: every combination of its configs, its grid and its components."""

import functools
import itertools
from typing import NamedTuple

from segfold.config import Config, load_config
from segfold.errors import ConfigError
from segfold.harness.parts.choice import choose_parts
from segfold.studies.own_classes import DATATYPE, Own, OwnClass, datatype_class, loaded
from segfold.studies.points import Workload
from segfold.studies.spec import Spec
from segfold.studies.tables import Row
from segfold.studies.workloads import Case


@functools.cache
def _is_memory(one: OwnClass) -> bool:
    """And not a PyMTL3 component in place of the DRAM controller."""
    if one.component != "dram":
        return False
    with loaded((one,), Config()) as (components, _):
        return choose_parts("cl", None, components).memory is not None


class Design(NamedTuple):
    labels: Row
    config: Config | ConfigError
    own: Own = ()

    def case(self, workload: Workload, arch: str) -> Case | None:
        """None if it cannot be built. A baseline takes only a user's datatype and memory."""
        if isinstance(self.config, ConfigError):
            return None
        own = tuple(
            one for one in self.own if arch == "segfold" or one.component == DATATYPE or _is_memory(one)
        )
        return Case(workload, arch, self.config, own)


def _configured(spec: Spec) -> list[Design]:
    """A combination that cannot be built becomes a failed point. A value that fits none is an error."""
    designs = []
    for name, *values in itertools.product(spec.configs, *spec.grid.values()):
        settings = dict(zip(spec.grid, values, strict=True))
        config: Config | ConfigError
        try:
            config = load_config(spec.configs[name], settings)
        except ConfigError as error:
            config = ConfigError(f"grid: {str(error).partition(': ')[2]}")
        designs.append(Design({"config": name, **settings}, config))
    usable = {pair for labels, config, _ in designs if isinstance(config, Config) for pair in labels.items()}
    for labels, config, _ in designs:
        if isinstance(config, ConfigError) and not usable.issuperset(labels.items()):
            raise config
    return designs


def designs_of(spec: Spec) -> list[Design]:
    designs, read_once = [], functools.cache(datatype_class)
    combinations = itertools.product(*spec.components.values())
    for (labels, config, _), choices in itertools.product(_configured(spec), combinations):
        chosen = dict(zip(spec.components, choices, strict=True))
        own = tuple(one for column, choice in chosen.items() for one in spec.components[column][choice])
        own += read_once(config.dtype) if isinstance(config, Config) else ()
        designs.append(Design(labels | chosen, config, own))
    return designs
