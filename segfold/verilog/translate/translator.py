"""PyMTL3's translation, split into one file per module, with readable names and no local paths."""

import re
from collections import Counter, defaultdict
from itertools import zip_longest
from typing import Any

from pymtl3.passes.backends.verilog import VerilogTranslationPass
from pymtl3.passes.backends.verilog.errors import VerilogReservedKeywordError, VerilogTranslationError
from pymtl3.passes.rtlir.errors import PyMTLSyntaxError, PyMTLTypeError, RTLIRConversionError

from segfold.errors import ToolError
from segfold.pymtl_fixes.short_structs import tie_offs
from segfold.pymtl_fixes.translator import Translator
from segfold.pymtl_fixes.verilog_text import mended

PACKAGE = "segfold_pkg"
_IDENTIFIER = re.compile(r"\w+__\w+|\w+_noparam")
_TRANSLATION_ERRORS = (
    PyMTLSyntaxError,
    PyMTLTypeError,
    RTLIRConversionError,
    VerilogReservedKeywordError,
    VerilogTranslationError,
)


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name.removesuffix("RTL")).lower()


def _label(parameter: str, value: Any) -> str:
    if isinstance(value, type):
        return _snake_case(value.__name__)
    if isinstance(value, bool):
        return parameter if value else f"no_{parameter}"
    if isinstance(value, int):
        return f"{parameter}{value}".replace("-", "minus")
    return value if isinstance(value, str) and value.isidentifier() else ""


def _numbered(names: dict[str, str]) -> dict[str, str]:
    """Number the names that would otherwise clash."""
    uses, seen = Counter(names.values()), Counter[str]()
    unique = {}
    for old, name in names.items():
        unique[old] = f"{name}_{seen[name]}" if uses[name] > 1 else name
        seen[name] += 1
    return unique


def _module_names(modules: dict[str, Any]) -> dict[str, str]:
    """Name each module after its class, and after the parameters that set it apart from its siblings."""
    families: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for old, module in modules.items():
        families[_snake_case(module.get_name())][old] = [_label(*pair) for pair in module.get_params()]
    names = {}
    for family, members in families.items():
        # Classes of different files may share a name, and not their parameters.
        differs = [len(set(labels)) > 1 for labels in zip_longest(*members.values())]
        for old, labels in members.items():
            telling = [label for label, tells in zip(labels, differs, strict=False) if tells and label]
            names[old] = "_".join(["segfold", family, *telling])
            if family == "sram":
                # A macro is chosen by its shape, so that is always in the name.
                names[old] = "segfold_sram_{depth}x{width}".format(**dict(modules[old].get_params()))
    return _numbered(names)


def _tidy(text: str, names: dict[str, str]) -> str:
    text = re.sub(r"^// Full name: .*\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"// At (?:.*[/\\](?=segfold[/\\])|.*[/\\])(.*?)(?::\d+)?$", r"// At \1", text, flags=re.M)
    text = _IDENTIFIER.sub(lambda found: names.get(found[0], found[0]), text)
    return re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE).rstrip() + "\n"


def translate(top: Any, top_name: str) -> dict[str, str]:
    """The SystemVerilog of an elaborated component, by file name, in an order that compiles."""
    try:
        translator = Translator(top)
        translator.translate(top, VerilogTranslationPass().gen_tr_cfgs(top))
    except _TRANSLATION_ERRORS as error:
        raise ToolError(f"PyMTL3 cannot translate the RTL: {error}") from error
    texts, structs = translator.hierarchy.components, translator.hierarchy.decl_type_struct
    old_top = translator.name_of[top]
    names = _module_names({old: translator.modules[old] for old in texts if old != old_top})
    names[old_top] = top_name
    types = _numbered({struct.get_name(): _snake_case(struct.get_class().__name__) for struct in structs})
    names |= {old: f"{name}_t" for old, name in types.items()}

    definitions = "\n".join(struct["def"] for struct in structs.values())
    files = {f"{PACKAGE}.sv": _tidy(f"package {PACKAGE};\n\n{definitions}\nendpackage", names)}
    ties = sorted({(translator.name_of[host], line) for host, line in tie_offs(top)})
    for old, text in texts.items():
        body, end, rest = text.rpartition("endmodule")
        text = "".join([body, *(line for module, line in ties if module == old), end, rest])
        text = text.replace(f"module {old}\n", f"module {old}\n  import {PACKAGE}::*;\n", 1)
        files[f"{names[old]}.sv"] = mended(_tidy(text, names))
    return files
