"""A repair of PyMTL3's translator, which would translate all 256 PEs and keep the first."""

from typing import Any

from pymtl3.passes.backends.verilog.translation.VTranslator import VTranslator
from pymtl3.passes.rtlir.RTLIRPass import RTLIRPass
from pymtl3.passes.rtlir.rtype.RTLIRType import RTLIRGetter

from segfold.pymtl_fixes.brackets import BracketingVisitor
from segfold.pymtl_fixes.short_structs import allow_short_structs


class Translator(VTranslator):
    """Translates one instance of each module, and keeps its brackets."""

    def __init__(self, top: Any) -> None:
        allow_short_structs()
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
