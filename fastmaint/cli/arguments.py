"""Every command with all its flags: the shared ones, and those that the policies declare."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastmaint import limits, models
from fastmaint._core.description import Description, Option
from fastmaint.cli.flags import SHARED_FLAGS, Commands, Options, flag, parser, truth
from fastmaint.errors import InputError

_MODEL = re.compile(rb'^model *= *"([a-z-]+)"', re.M)


def _declared(option: Option) -> dict[str, Any]:
    """Describe the flag of an option that a policy declares."""
    match option.takes:
        case "nothing":
            return flag(option.help, None)
        case "truth":
            return flag(option.help, truth, metavar="{true,false}")
        case "word":
            return flag(option.help, str, choices=option.words)
        case "numbers" if option.words:
            return flag(option.help, nargs=len(option.words), metavar=option.words)
        case "numbers":
            return flag(option.help, nargs="+")
    return flag(option.help)


def _flags(groups: Iterable[Mapping[str, Option]]) -> dict[str, Any]:
    """Join the options of several policies. Where two share a name, the fuller help stands."""
    options: dict[str, Option] = {}
    for group in groups:
        for name, option in group.items():
            options[name] = max(options.get(name, option), option, key=lambda each: len(each.help))
    return {name: _declared(option) for name, option in options.items()}


def _policy_flags(command: str, policies: Collection[Description]) -> dict[str, Any]:
    groups = [policy.options.get(command, {}) for policy in policies]
    if command in ("evaluate", "simulate"):
        groups += [policy.variables for policy in policies]
    elif command == "grid":
        names = _flags(policy.variables for policy in policies)
        return {name: flag(own["help"], str, nargs="+", metavar="X") for name, own in names.items()}
    elif command == "forecast":
        groups += [policy.variables for policy in policies if policy.forecasts]
    return _flags(groups)


def commands(like: str = "") -> Commands:
    """Return the commands with the flags of all policies, or of the one with this name."""
    policies = models.descriptions(like).values()
    return {
        name: (summary, file, _policy_flags(name, policies) | flags)
        for name, (summary, file, flags) in SHARED_FLAGS.items()
    }


def _likely_policy(words: Sequence[str]) -> str:
    """Return the model that a study among the words seems to name. It only saves time."""
    for word in words:
        with suppress(OSError, ValueError):
            if word.endswith(".toml") and Path(word).is_file():
                with Path(word).open("rb") as file:
                    found = _MODEL.search(file.read(limits.STUDY_BYTES))
                return found[1].decode() if found else ""
    return ""


def parsed(words: Sequence[str]) -> Options:
    """Read the command line, and load no more policies than that takes."""
    wants_flags = bool({"-h", "--help"} & {*words}) and words[0] in SHARED_FLAGS
    if not wants_flags:
        with suppress(InputError):
            return vars(parser(SHARED_FLAGS).parse_args(words))
        with suppress(InputError):
            return vars(parser(commands(_likely_policy(words))).parse_args(words))
    return vars(parser(commands()).parse_args(words))
