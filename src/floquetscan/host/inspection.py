"""Read which hooks an object implements, and catch the usual slips in writing them."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from floquetscan import hookspecs
from floquetscan.errors import MethodError, suggest
from floquetscan.hookspecs import HOOKS, PROJECT
from floquetscan.physics.effects.base import Effect

_MARK = f"{PROJECT}_impl"


def marked_functions(plugin: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and function of each member of a class, instance or module that is marked."""
    for name in dir(plugin):
        member = None if name.startswith("__") else inspect.getattr_static(plugin, name, None)
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and hasattr(function, _MARK):
            yield name, function


def marked_hooks(plugin: Any) -> dict[str, bool]:
    """Return each hook that an object implements, and whether as a wrapper."""
    found = {}
    for name, function in marked_functions(plugin):
        mark = getattr(function, _MARK)
        hook = mark.get("specname") or name
        _check(hook, function, label_of(plugin))
        found[hook] = bool(mark.get("wrapper") or mark.get("hookwrapper"))
        if found[hook] and not inspect.isgeneratorfunction(function):
            raise MethodError(f"{label_of(plugin)}.{hook} is a wrapper, so needs `answer = yield`")
    return found


def is_effect(plugin: Any) -> bool:
    """Tell whether it is a subclass of `Effect`."""
    return inspect.isclass(plugin) and issubclass(plugin, Effect)


def require_hook(plugin: Any, stage: str) -> None:
    """Raise unless the object implements the stage's hook."""
    hook, label = HOOKS[stage], label_of(plugin)
    wrapper = marked_hooks(plugin).get(hook)
    if wrapper:
        raise MethodError(f"{label}.{hook} is a wrapper: pass it among the plugins")
    if wrapper is None and hasattr(plugin, hook):
        raise MethodError(f"{label}.{hook} lacks the @floquetscan.hookimpl decorator")
    if wrapper is None:
        raise MethodError(f"{label} is no {stage}: it does not implement the hook {hook}")


def hook_arguments(hook: str) -> list[str]:
    """Return the names that an implementation of the hook may ask for."""
    return list(inspect.signature(getattr(hookspecs, hook)).parameters)


def arguments_named(plugin: Any, hook: str) -> set[str]:
    """Return those of them that an object's implementation does ask for."""
    return {
        argument
        for name, function in marked_functions(plugin)
        if (getattr(function, _MARK).get("specname") or name) == hook
        for argument in inspect.signature(function).parameters
        if argument in hook_arguments(hook)
    }


def _check(hook: str, function: Any, label: str) -> None:
    if hook not in HOOKS.values():
        raise MethodError(
            f"{label} marks an unknown hook {hook!r}. {suggest(hook, HOOKS.values())}"
        )
    known = hook_arguments(hook)
    for name, parameter in inspect.signature(function).parameters.items():
        if name in {"self", "cls"} or parameter.default is not parameter.empty:
            continue
        if parameter.kind > parameter.POSITIONAL_OR_KEYWORD:
            raise MethodError(f"{label}.{hook} must take plain arguments, with no * or **")
        if name not in known:
            raise MethodError(f"{label}.{hook} cannot ask for {name}. {suggest(name, known)}")


def label_of(plugin: Any) -> str:
    """Return the name of a class, of an instance's class, or of a module's file."""
    if inspect.ismodule(plugin) and (file := getattr(plugin, "__file__", None)):
        return Path(file).name
    return getattr(plugin, "__name__", type(plugin).__name__)
