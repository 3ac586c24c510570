"""The links that came after the first release, of which a user's class need know nothing.

Such a link is built only if the classes at both of its ends declare it. Otherwise its key becomes 0.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from segfold.arch.ports import LINKS, Link
from segfold.config.schema import Config
from segfold.pymtl_fixes.own_blocks import OwnBlocks


def declares(model: type, link: Link) -> bool:
    """A subclass that has methods of its own may not serve the link, so it has to declare it again."""
    for base in model.__mro__:
        if "later_links" in vars(base):
            return link.name in vars(base)["later_links"]
        if any(callable(getattr(base, name, None)) for name in vars(base)):
            break
    return False


def fitted(config: Config, models: Mapping[str, type]) -> Config:
    """The configuration without the links that these classes, by component, do not declare."""
    for link in LINKS:
        ends = [models[end] for end in (link.sender, link.receiver) if end in models]
        if link.key and not all(declares(model, link) for model in ends):
            section, key = link.key.split(".")
            without = getattr(config, section).model_copy(update={key: 0})
            config = config.model_copy(update={section: without})
    return config


class Part(OwnBlocks):
    """A component of the design, at any level. Its `construct` gets a configuration that fits its class."""

    name: ClassVar[str]
    later_links: ClassVar[tuple[str, ...]] = ()
    """The links with a key that this class serves."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        def fit(value: Any) -> Any:
            return fitted(value, {getattr(cls, "name", ""): cls}) if isinstance(value, Config) else value

        part: Self = super().__new__(cls, *map(fit, arguments), **{k: fit(v) for k, v in keywords.items()})
        return part
