"""Which commands still stand at the end of a file that has a change pasted below it."""

import re
from collections.abc import Hashable

from aclcore.formats.cisco.syntax import Command, Config

# What holds one list at a time: a direction of an interface or line, or an ASA's global place.
_SLOT = re.compile(
    r"(?:no )?(ip(?:v6)? (?:port )?)?(?:access-g\S*|traffic-filter|(access-class)) (?:\S+ )??"
    r"(in|out|global|(?:in|out) interface \S+(?: control-plane)?)(?: per-user-override)?"
)
_MOST_PASSES = 1_000_000  # over commands, for removals
_NOT_FOLLOWED = "is not followed; give the resulting configuration"

Block = dict[Hashable, Command]


def in_force(config: Config) -> list[Command]:
    """Without the commands that a later one replaces or removes."""
    names = {name for _, name in config.drafts}
    blocks: dict[str, Block] = {}  # by outermost mode
    passes = 0
    for command in config.commands:
        text = " ".join(command.words).lower()
        block = blocks.setdefault("".join(command.modes[:1]), {})
        removes = text.startswith("no ") and not names.isdisjoint(command.words)
        if removes and command.mode.lower().startswith("interface range "):
            config.refuse(command.line, f"a removal from a range of interfaces {_NOT_FOLLOWED}")
        elif text == "abort":
            config.refuse(command.line, f"what 'abort' takes back {_NOT_FOLLOWED}")
        if text.startswith(("no interface ", "default interface ", "no route-map ")):
            ended = " ".join(command.words[1:]) + " "
            passes += len(blocks)
            blocks = {
                mode: kept for mode, kept in blocks.items() if not f"{mode} ".startswith(ended)
            }
        elif (slot := _SLOT.fullmatch(text)) and (command.modes or not (slot[1] or slot[2])):
            block[command.mode.lower(), *slot.groups()] = command
        elif removes or re.fullmatch(r"clear conf\w* access-group", text):
            passes += len(block)
            _remove(block, command.modes, command.words[1 if removes else 2 :])
        else:
            block[command.line] = command
        if passes > _MOST_PASSES:
            config.refuse(command.line, "too many edits; give the resulting configuration")
            break
    return sorted(command for block in blocks.values() for command in block.values())


def _remove(block: Block, modes: tuple[str, ...], start: list[str]) -> None:
    for key, old in list(block.items()):
        if old.modes == modes and old.words[: len(start)] == start:
            del block[key]
