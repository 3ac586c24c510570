"""The errors that SegFold raises on purpose. The command prints them without a traceback."""


class SegFoldError(Exception):
    """Base of every error whose message is meant for the user."""


class MatrixError(SegFoldError, ValueError):
    """A matrix cannot be read, fetched or multiplied."""


class ConfigError(SegFoldError, ValueError):
    """A configuration is malformed or cannot be built."""


class StuckError(SegFoldError, RuntimeError):
    """A model stopped making progress. The message says where."""


class ToolError(SegFoldError, RuntimeError):
    """An outside tool is missing or failed."""


class ComponentError(SegFoldError):
    """A user's own component cannot be found, built or run."""


class ContractError(SegFoldError):
    """A component broke a rule of its contract. The message names the rule, the link and the cycle."""
