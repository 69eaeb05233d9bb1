"""Lets the engine call the functions of a :class:`Custom` resource."""

import ctypes
from typing import Any

from bnp.labeling.graph import Graph
from bnp.labeling.resources import Custom

_State = ctypes.POINTER(ctypes.c_double)
_Extend = ctypes.CFUNCTYPE(ctypes.c_int, _State, ctypes.c_int)
_Dominates = ctypes.CFUNCTYPE(ctypes.c_int, _State, _State)


class PythonCallbacks:
    """Values stay in a Python list, and a label holds the place of its value."""

    def __init__(self, resource: Custom, graph: Graph) -> None:
        values = self._values = [resource.start]
        # ctypes would print an exception and go on, so it is kept until the engine has returned.
        errors: list[BaseException] = []
        self.errors = errors

        def extend(state: Any, index: int) -> bool:
            arc = graph.arcs[index]
            try:
                use = arc.use.get(resource.name, 0)
                value = resource.extend(values[int(state[0])], arc.tail, arc.head, use)
            except BaseException as error:
                errors.append(error)
                return False
            state[0] = len(values)
            values.append(value)
            return value is not None

        def dominates(one: Any, other: Any) -> bool:
            try:
                return bool(resource.dominates(values[int(one[0])], values[int(other[0])]))
            except BaseException as error:
                errors.append(error)
                return True

        self._functions = _Extend(extend), _Dominates(dominates)
        addresses = [ctypes.cast(f, ctypes.c_void_p).value or 0 for f in self._functions]
        self.arguments = [0.0], addresses[0], addresses[1]

    def finish(self) -> None:
        """Forget the values of a search, and raise the first exception that it met."""
        del self._values[1:]
        if self.errors:
            error = self.errors[0]
            self.errors.clear()
            raise error
