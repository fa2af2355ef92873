"""This module registers the package's public functions with networkx's dispatcher."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from .._input.graphs.networkx_internals import register_with_dispatcher
from .info import NAME

F = TypeVar("F", bound=Callable[..., Any])


def dispatchable(returns_graph: bool = False) -> Callable[[F], F]:
    """Return a decorator that lets networkx dispatch a function by its `backend` argument.

    The function keeps its own parameters and docstring. `returns_graph` tells networkx that its
    result is a graph.
    """

    def register(function: F) -> F:
        """Register the function with networkx's dispatcher, and return its public wrapper."""
        # networkx adds `backend` to a signature itself, so it is given a wrapper that lacks it.
        plain: Any = wraps(function)(lambda *args, **kwargs: function(*args, **kwargs))
        signature = inspect.signature(function)
        others = [each for each in signature.parameters.values() if each.name != "backend"]
        plain.__signature__ = signature.replace(parameters=others)
        plain.__defaults__, plain.__kwdefaults__ = function.__defaults__, function.__kwdefaults__
        dispatcher = register_with_dispatcher(plain, NAME, returns_graph)

        @wraps(function)
        def public(G: Any, *args: Any, backend: str | None = None, **kwargs: Any) -> Any:
            if getattr(G, "__networkx_backend__", None) == NAME:
                G = G.original
            if not hasattr(G, "__networkx_backend__"):  # the function reports that G is no graph
                return function(G, *args, **kwargs)
            # This backend's implementation is the function itself. Calling it directly bypasses
            # networkx's cache of converted graphs, so that no result is ever stale.
            return dispatcher(
                G, *args, backend="networkx" if backend == NAME else backend, **kwargs
            )

        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        # Without the annotations, help() does not spell out every type.
        vars(public)["__signature__"] = inspect.Signature(bare)
        vars(public).update(name=dispatcher.name, backends=dispatcher.backends, orig_func=function)
        return cast(F, public)

    return register
