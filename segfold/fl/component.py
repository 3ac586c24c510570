"""The base of every FL component: method ports outside, plain Python inside, and no clock."""

from typing import Any, ClassVar

from pymtl3 import CalleePort, CallerPort

from segfold.arch.later_links import Part
from segfold.arch.ports import links_of
from segfold.config.schema import Config
from segfold.errors import ComponentError


class FunctionalComponent(Part):
    """Has a method port for each of its links, named after the link.

    To send, call the port with a transaction. To receive, define a method of that name. On a link with a
    lane per PE row or write port, the lane's number comes first.
    A call may be answered before it returns, so bring the state up to date before sending.
    """

    level: ClassVar[str] = "fl"
    counters: ClassVar[tuple[str, ...]] = ()
    """Attributes that start at 0, and are reported in the statistics."""

    def construct(s, config: Config, *extra: Any) -> None:
        s.config = config
        for link in links_of(s.name, config):
            if link.sender == s.name:
                setattr(s, link.name, CallerPort())
            elif callable(method := getattr(s, link.name, None)):
                setattr(s, link.name, CalleePort(method=method))
            else:
                raise ComponentError(f"{type(s).__name__} needs a method `{link.name}`, to receive that link")
        for name in s.counters:
            setattr(s, name, 0)
        s.begin(*extra)

    def begin(s, *extra: Any) -> None:
        """Set up the model's state."""

    def work(s) -> None:
        """Do all that the transactions so far allow. The components take turns at this until the job ends.

        A component that chooses among transactions collects them in its methods, and chooses here.
        """

    def counts(s) -> dict[str, int]:
        return {name: int(getattr(s, name)) for name in s.counters}

    def line_trace(s) -> str:
        return s.name
