"""Object files that need nothing of Numba. Loading one takes a hundredth of the time that Numba needs."""

from typing import Any, NamedTuple

from segfold.native.code_cache import read_code, write_code

_FOLDER = "objects"


class Code(NamedTuple):
    """A compiled function."""

    address: int
    owner: Any
    """The code lasts as long as this does."""


def save(name: str, symbol: str, object_file: bytes) -> None:
    write_code(_FOLDER, name, symbol.encode() + b"\n" + object_file)


def load(name: str) -> Code | None:
    """The function that was saved under this name, if the cache has it."""
    from llvmlite import binding

    if not (content := read_code(_FOLDER, name)):
        return None
    symbol, _, object_file = content.partition(b"\n")
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    # Each has a linker of its own, since files from different processes may use one symbol for two things.
    linker = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    linker.add_object_file(binding.ObjectFileRef.from_data(object_file))
    linker.finalize_object()
    return Code(linker.get_function_address(symbol.decode()), linker)
