"""The base of every CL component."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from segfold.arch.counters import counter_names
from segfold.arch.later_links import Part
from segfold.cl.shell import add_shell
from segfold.config.schema import Config
from segfold.native.compiled import integers, new_record, record
from segfold.native.stages import Stage, stage


class SteppedComponent(Part):
    """Calls `tick(*storage, *channels)` once a cycle, with a channel for each link, in the order of LINKS.

    The storage is what `new_storage(config)` returns: the record of the state, and then any arrays.
    The compiled loop calls the same functions, and makes no instance of the class.
    """

    level: ClassVar[str] = "cl"
    tick: ClassVar[Callable[..., None]]
    new_storage: ClassVar[Callable[..., tuple[Any, ...]]]
    counters: ClassVar[tuple[str, ...]] = ()
    """Counters beyond those that every model of this component has. Each becomes a field of the state."""
    fields: ClassVar[Sequence[tuple[Any, ...]]] = ()
    """More fields of the state, as (name, type) or (name, type, shape). They start at 0."""
    trace: ClassVar[Callable[..., str]] = staticmethod(lambda state: "")
    """From the state to the line trace."""
    compiled: ClassVar[bool] = True
    """False runs `tick` as plain Python, which may then use anything, among the compiled components."""

    @classmethod
    def bound(cls, function: str, *arguments: Any) -> Stage:
        """One of the class's functions as a stage of a loop."""
        return stage(getattr(cls, function), *arguments, compiled=cls.compiled)

    @classmethod
    def storage_for(cls, config: Config, *extra: Any) -> tuple[Any, ...]:
        """`new_storage`, with the counters and fields that its record lacks."""
        given, *arrays = cls.new_storage(config, *extra)
        names = given.dtype.names
        counters = [name for name in counter_names(cls.name, cls) if name not in names]
        if not (more := [*integers(*counters), *cls.fields]):
            return given, *arrays
        state = new_record(record(*((name, given.dtype[name]) for name in names), *more))
        for name in names:
            state[name] = given[name]
        return state, *arrays

    def construct(s, config: Config, *extra: Any) -> None:
        s.storage = s.storage_for(config, *extra)
        s.counter_names = counter_names(s.name, s)
        add_shell(s, config)

    def sample(s) -> dict[str, int]:
        return {name: int(s.storage[0][name]) for name in s.counter_names}

    def counts(s) -> dict[str, int]:
        return {name: s.at_edge[name] for name in s.counter_names}

    def line_trace(s) -> str:
        return type(s).trace(s.storage[0])
