"""Repairs of PyMTL3's translator, which drops brackets and bits that an expression needs."""

from typing import Any

from pymtl3.passes.backends.verilog.translation.behavioral.VBehavioralTranslatorL5 import (
    BehavioralRTLIRToVVisitorL5,
)
from pymtl3.passes.rtlir import BehavioralRTLIR as bir


def _width(node: Any) -> int:
    return int(node.Type.get_dtype().get_length())


def _is_bare_operation(node: Any) -> bool:
    """PyMTL3 writes a `zext`, `sext` or `trunc` that keeps the width as just its argument."""
    while isinstance(node, bir.ZeroExt | bir.SignExt | bir.Truncate):
        if node.nbits != _width(node.value):
            return False
        node = node.value
    return isinstance(node, bir.IfExp | bir.UnaryOp | bir.BinOp | bir.Compare)


class BracketingVisitor(BehavioralRTLIRToVVisitorL5):
    """Adds the brackets without which `a + zext(b & c, 1)` would mean `(a + b) & c`."""

    def visit_expr_wrap(self, node: Any) -> str:
        return f"( {self.visit(node)} )" if _is_bare_operation(node) else str(self.visit(node))

    def visit_Reduce(self, node: Any) -> str:
        text: str = super().visit_Reduce(node)
        _, operator, operand = text.split(" ", 2)
        return f"( {operator} ( {operand} )" if _is_bare_operation(node.value) else text

    def visit_BinOp(self, node: Any) -> str:
        """PyMTL3 works out a sum of Python integers in the width of its terms, in which it may wrap.

        That happens to constants, as in `x[rows + 1]`, and to a loop's n in `x >> (n + 1)`.
        """
        value = getattr(node, "_value", None)
        if (
            value is not None
            and not node._is_explicit
            and value >= 1 << max(map(_width, (node.left, node.right)))
        ):
            return f"{max(_width(node), int(value).bit_length())}'d{value}"
        text: str = super().visit_BinOp(node)
        is_shift = isinstance(node.op, bir.ShiftLeft | bir.ShiftRightLogic)
        if not (is_shift and isinstance(node.right, bir.BinOp) and not node.right._is_explicit):
            return text
        amount = self.visit_expr_wrap(node.right)
        return f"{text.removesuffix(amount)}32'{amount}"
