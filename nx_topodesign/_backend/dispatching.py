"""Registration of the public functions with networkx's dispatcher."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from .._input.networkx_internals import register_with_dispatcher
from .info import NAME

F = TypeVar("F", bound=Callable[..., Any])


def dispatchable(returns_graph: bool = False) -> Callable[[F], F]:
    """Hand `backend` to networkx, and leave the function's signature and docstring as written."""

    def register(function: F) -> F:
        # networkx adds `backend` to a signature itself, so it gets a twin that lacks it.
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
            if not hasattr(G, "__networkx_backend__"):  # let the function name the mistake
                return function(G, *args, **kwargs)
            # The backend's version is this very function. Going to it directly keeps networkx's
            # cache of conversions out of the way, so that no answer is ever stale.
            return dispatcher(
                G, *args, backend="networkx" if backend == NAME else backend, **kwargs
            )

        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        vars(public)["__signature__"] = inspect.Signature(bare)  # or help() spells every type out
        vars(public).update(name=dispatcher.name, backends=dispatcher.backends, orig_func=function)
        return cast(F, public)

    return register
