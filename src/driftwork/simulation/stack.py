"""Arrays on the stack, for Numba. The compiler knows that they never overlap, and so vectorises long loops."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic(prefer_literal=True)
def on_stack(typing_context: Any, size: Any, dtype: Any) -> Any:
    """A pointer to ``size`` uninitialised values. The size must be a literal."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), size=size.literal_value)

    return types.CPointer(dtype.dtype)(size, dtype), generate
