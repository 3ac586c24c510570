"""Every name of Numba's that its manual does not promise. Look here first when a new Numba breaks something.

Importing this does not import Numba.
"""

import pickle
import pkgutil
from typing import Any

_HOMES = {
    "cgutils": "numba.core.cgutils",
    "AbstractTemplate": "numba.core.typing.templates:AbstractTemplate",
    "infer_global": "numba.core.typing.templates:infer_global",
    "iternext_impl": "numba.core.imputils:iternext_impl",
    "RefType": "numba.core.imputils:RefType",
    "populate_array": "numba.np.arrayobj:populate_array",
    "NullCache": "numba.core.caching:NullCache",
}
WITHOUT_ALLOCATION = {"_nrt": False}
"""An option of `numba.njit`."""


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return pkgutil.resolve_name(_HOMES[name])


class Typed:
    """A global that compiled code can call. Numba asks for its type when it compiles a caller."""

    def numba_type(self) -> Any:
        raise NotImplementedError

    @property
    def _numba_type_(self) -> Any:
        return self.numba_type()


def set_cache(dispatcher: Any, cache: Any) -> None:
    dispatcher._cache = cache


def pickled(compiled: Any) -> bytes:
    """Of a `CompileResult`."""
    from numba.core.serialize import dumps

    return bytes(dumps(compiled._reduce()))


def unpickled(context: Any, content: bytes) -> Any:
    from numba.core.compiler import CompileResult

    return CompileResult._rebuild(context, *pickle.loads(content))


def needed_symbols(compiled: Any) -> list[str]:
    """What the code calls or reads, and does not define."""
    module = compiled.library._final_module
    return [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]


def object_file(compiled: Any) -> bytes:
    return bytes(compiled.library._get_compiled_object())


def value_of(structure: Any) -> Any:
    """The LLVM value of a structure that `context.make_array` gave."""
    return structure._getvalue()


def status_of(context: Any, builder: Any, code: Any, exception_address: Any) -> Any:
    """How a call ended, from the two numbers that the callee gave back."""
    place = context.call_conv._get_excinfo_argument(builder.function)
    exception = builder.inttoptr(exception_address, place.type.pointee)
    return context.call_conv._get_return_status(builder, code, exception)
