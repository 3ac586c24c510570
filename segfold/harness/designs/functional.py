"""The whole design at FL: components that call each other through method ports, with no clock."""

from segfold.arch.ports import COMPONENTS, JOB_LINKS, LINKS, Link
from segfold.arch.transactions import Done, Job
from segfold.config.schema import Config
from segfold.harness.designs.network import Call, Network
from segfold.harness.designs.outcome import Design, Outcome, Work, run_design
from segfold.harness.designs.watching import Watcher
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host.image import Image

_TURNS_PER_CALL = 64


def _observer(watcher: Watcher, link: Link) -> Call:
    if link.is_addressed:
        return lambda lane, transaction: watcher.see(link.name, lane, transaction, None)
    return lambda transaction: watcher.see(link.name, None if link.lanes else 0, transaction, None)


class FunctionalDesign(Design):
    """The FL design with a job. In a *turn*, which `cycle` counts, each component does its `work` once."""

    def __init__(self, image: Image, config: Config, parts: Parts, watcher: Watcher | None = None) -> None:
        self._turns = 0
        self.memory_model = parts.new_memory(config)
        self._done: Done | None = None
        models = parts.instances(COMPONENTS, config, image.memory, self.memory_model)
        self._observers = {
            link.name: _observer(watcher, link)
            for link in LINKS
            if watcher is not None and link.name in watcher.links
        }
        self._network = Network(models, config, {"finished": self._finish}, self._observers)
        self.offer(image.job)

    def _finish(self, done: Done) -> None:
        if "finished" in self._observers:
            self._observers["finished"](done)
        self._done = done

    def offer(self, job: Job) -> None:
        """Begin a job, at first or once the one before has ended."""
        self._done = None
        for link in JOB_LINKS:
            self._network.inputs[link.name](job)

    @property
    def cycle(self) -> int:
        return self._turns

    def advance(self, cycles: int) -> bool:
        """Take that many turns, or as many as the job needs. True once it has ended."""
        end = self._turns + cycles
        while self._done is None and self._turns < end:
            self._network.take_turn()
            self._turns += 1
        return self._done is not None

    def done(self) -> Done:
        return Done(*map(int, self._done or ()))

    def work(self) -> Work:
        return self._network.work()

    def counts_of(self, name: str) -> dict[str, int]:
        return dict(self._network.models[name].counts())

    def describe(self) -> str:
        return "  At FL, a cycle is a turn in which each component does all that it can."


def run_functional(
    image: Image, config: Config, parts: Parts | None = None, watcher: Watcher | None = None
) -> Outcome:
    """Run the image's job at FL, leaving C in the image."""
    design = FunctionalDesign(image, config, parts or choose_parts("fl"), watcher)
    return run_design(design, image, config, _TURNS_PER_CALL)
