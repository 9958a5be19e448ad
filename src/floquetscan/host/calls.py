"""Call one method's hook through pluggy, and hold it to its contract."""

import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pluggy

from floquetscan import hookspecs
from floquetscan.errors import Declined, InputError, Malformed, MethodError, Several
from floquetscan.hookspecs import HOOKS, PROJECT
from floquetscan.host.choice import Choice
from floquetscan.host.inspection import hook_arguments, label_of, marked_functions


class _Holder:
    """An object's hooks alone. pluggy hashes and compares plugins, which methods need not allow."""

    def __init__(self, owner: Any) -> None:
        self.owner = owner
        vars(self).update({name: getattr(owner, name) for name, _ in marked_functions(owner)})

    def __dir__(self) -> list[str]:
        """Spare pluggy a slow look at every inherited member."""
        return list(vars(self))


class Hooks:
    """A plugin manager of its own for some chosen methods and the wrappers around them."""

    def __init__(self, choices: Iterable[Choice], wrappers: Iterable[Any] = ()) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(hookspecs)
        plugins = {id(p): p for p in (*(choice.method for choice in choices), *wrappers)}
        for plugin in plugins.values():
            try:
                self._manager.register(_Holder(plugin))
            except pluggy.PluginValidationError as error:
                raise MethodError(f"{label_of(plugin)}: {error}") from error

    def _caller(self, choice: Choice) -> pluggy.HookCaller:
        """Leave out other methods that have the same hook: the choice is by name, not by order."""
        hook = HOOKS[choice.stage]
        others = [
            impl.plugin
            for impl in getattr(self._manager.hook, hook).get_hookimpls()
            if not (impl.wrapper or impl.hookwrapper or impl.plugin.owner is choice.method)
        ]
        return self._manager.subset_hook_caller(hook, others)

    def arguments(self, choice: Choice, supply: Callable[[str], Any]) -> dict[str, Any]:
        """Return the hook's arguments, asking ``supply`` only for those that someone names."""
        impls = self._caller(choice).get_hookimpls()
        named = {name for impl in impls for name in (*impl.argnames, *impl.kwargnames)}
        offered = hook_arguments(HOOKS[choice.stage])
        return {name: supply(name) if name in named else None for name in offered}

    def call(self, choice: Choice, arguments: dict[str, Any], *expected: type) -> Any:
        """Return the method's answer. Every failure names whose it is."""
        caller = self._caller(choice)
        try:
            answer = caller(**arguments)
        except MemoryError as error:
            raise Declined(f"{choice} ran out of memory") from error
        except (Exception, SystemExit) as error:
            raise _named(error, _culprit(error, caller, choice)) from error
        if not isinstance(answer, expected):
            wrapped = " or a wrapper around it" if len(caller.get_hookimpls()) > 1 else ""
            raise MethodError(
                f"{choice}{wrapped} returned {type(answer).__name__}, "
                f"not a {'floquetscan.' * (expected[0] is not Mapping)}{expected[0].__name__}"
            )
        return answer


def _culprit(error: BaseException, caller: pluggy.HookCaller, choice: Choice) -> str:
    """Name the wrapper whose own code raised, or else the method."""
    impls: list[Any] = caller.get_hookimpls()
    owners = {impl.function.__code__: impl.plugin.owner for impl in impls}
    frames = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
    owner = next((owners[code] for code in reversed(frames) if code in owners), choice.method)
    return (
        str(choice) if owner is choice.method else f"the wrapper {label_of(owner)} around {choice}"
    )


def _named(error: BaseException, culprit: str) -> Exception:
    if isinstance(error, Declined):
        return Declined(f"{culprit} declines: {error}")
    if isinstance(error, Malformed):
        return MethodError(f"{culprit} gave an unusable answer: {error}")
    if isinstance(error, Several):
        return Several(str(error), error.option, error.choices)
    if isinstance(error, InputError | MethodError):
        return type(error)(str(error))
    return MethodError(f"{culprit} raised {type(error).__name__}: {error}")
