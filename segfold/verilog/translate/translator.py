"""PyMTL3's translation, split into one file per module, with readable names and no local paths."""

import re
from collections import Counter, defaultdict
from itertools import zip_longest
from typing import Any

from pymtl3.passes.backends.verilog import VerilogTranslationPass
from pymtl3.passes.backends.verilog.errors import VerilogReservedKeywordError, VerilogTranslationError
from pymtl3.passes.backends.verilog.translation.VTranslator import VTranslator
from pymtl3.passes.rtlir.errors import PyMTLSyntaxError, PyMTLTypeError, RTLIRConversionError
from pymtl3.passes.rtlir.RTLIRPass import RTLIRPass
from pymtl3.passes.rtlir.rtype.RTLIRType import RTLIRGetter

from segfold.errors import ToolError
from segfold.pymtl_fixes.brackets import BracketingVisitor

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


def _direct_clocks(text: str) -> str:
    """PyMTL3 passes clk and reset down through arrays of wires, which tools take for separate clocks."""
    for wire, driver in re.findall(r"assign (\w+__reset) = (?!reset;)(\w+);", text):
        # A child with a reset of its own.
        text = text.replace(f".reset( {wire} )", f".reset({driver})")
    text = re.sub(r"^ *(?:logic \[0:0\]|assign) \w+__(?:clk|reset)\b.*\n", "", text, flags=re.MULTILINE)
    return re.sub(r"\.(clk|reset)\( \S+ \)", r".\1( \1 )", text)


def _tidy(text: str, names: dict[str, str]) -> str:
    text = re.sub(r"^// Full name: .*\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"// At (?:.*[/\\](?=segfold[/\\])|.*[/\\])(.*?)(?::\d+)?$", r"// At \1", text, flags=re.M)
    # PyMTL3 starts a 32-bit loop variable from a narrower constant, which draws a width warning.
    text = re.sub(r"(for \( int unsigned \w+ = )([^;]+);", r"\g<1>32'( \2 );", text)
    text = _IDENTIFIER.sub(lambda found: names.get(found[0], found[0]), text)
    return re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE).rstrip() + "\n"


class _Translator(VTranslator):
    """Translates one instance of each module. PyMTL3 would translate all 256 PEs, and keep the first."""

    def __init__(self, top: Any) -> None:
        super().__init__(top)
        self.name_of: dict[Any, str] = {}
        self.modules: dict[str, Any] = {}
        self._types = RTLIRGetter(cache=True)
        top.set_metadata(RTLIRPass.rtlir_getter, self._types)
        self._survey(top)

    def _survey(self, instance: Any) -> None:
        module = self._types.get_rtlir(instance)
        self.name_of[instance] = self.rtlir_tr_component_unique_name(module)
        self.modules.setdefault(self.name_of[instance], module)
        for child in instance.get_child_components(repr):
            self._survey(child)

    def _get_rtlir2v_visitor(self) -> type:
        return BracketingVisitor

    def _is_first(self, instance: Any) -> bool:
        return self.modules[self.name_of[instance]].get_obj() is instance

    def _gen_behavioral_trans_metadata(self, instance: Any) -> None:
        if self._is_first(instance):
            super()._gen_behavioral_trans_metadata(instance)

    def translate_behavioral(self, instance: Any) -> None:
        if self._is_first(instance):
            super().translate_behavioral(instance)

    def _translate_structural(self, instance: Any) -> None:
        if instance is self.top:
            self.structural.component_unique_name.update(self.name_of)
        if self._is_first(instance):
            super()._translate_structural(instance)


def translate(top: Any, top_name: str) -> dict[str, str]:
    """The SystemVerilog of an elaborated component, by file name, in an order that compiles."""
    try:
        translator = _Translator(top)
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
    for old, text in texts.items():
        text = text.replace(f"module {old}\n", f"module {old}\n  import {PACKAGE}::*;\n", 1)
        files[f"{names[old]}.sv"] = _tidy(_direct_clocks(text), names)
    return files
