"""The text of ``--help``, with options in groups and examples that can be pasted.

A docstring has a one-line summary, perhaps some paragraphs, and then ``Examples:``.
Typer's own help groups options only in Rich's tables, which cut long values short.
"""

from __future__ import annotations

import inspect
import shutil
import textwrap
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

NARROWEST, WIDEST = 50, 100  # columns
LONGEST_NAME = 30  # a longer one has a line to itself
INDENT = "  "

Rows = list[tuple[str, str]]


class Program(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        sections = _options(self.params)
        sections["Commands"] = [
            (name, (command.help or "").partition("\n")[0])
            for name, command in self.commands.items()
        ]
        return _page(f"{ctx.command_path} [OPTIONS] COMMAND [ARGS]...", self.help, sections)


class Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        arguments: list[Any] = [p for p in self.params if p.param_type_name == "argument"]
        usage = " ".join([ctx.command_path, *map(_placeholder, arguments), "[OPTIONS]"])
        sections = {"Arguments": [(argument.metavar, argument.help) for argument in arguments]}
        return _page(usage, self.help, sections | _options(self.params))


def _placeholder(argument: Any) -> str:
    text = argument.metavar + "..." * (argument.nargs != 1)
    return text if argument.required else f"[{text}]"


def _options(parameters: list[Any]) -> dict[str, Rows]:
    groups: dict[str, Rows] = defaultdict(list, Options=[])
    for option in parameters:
        if option.param_type_name == "option" and not option.hidden:
            groups[option.rich_help_panel or "Options"].append(_describe(option))
    groups["Options"].append(("-h, --help", "Show this message and exit."))
    return groups


def _describe(option: Any) -> tuple[str, str]:
    names = " / ".join([*option.opts, *option.secondary_opts])
    text = option.help or ""
    if option.is_flag:
        return names, text
    if option.required:
        text += " [required]"
    elif option.show_default and option.default is not None:
        text += f" [default: {option.default}]"
    return f"{names} {option.metavar or 'VALUE'}", text


def _page(usage: str, docstring: str | None, sections: dict[str, Rows]) -> str:
    width = max(NARROWEST, min(shutil.get_terminal_size().columns - 2, WIDEST))
    prose, _, examples = inspect.cleandoc(docstring or "").partition("\n\nExamples:")
    blocks = [f"Usage: {usage}"]
    blocks += [_wrap(paragraph, width, INDENT, INDENT) for paragraph in prose.split("\n\n")]
    blocks.append("Examples:" + textwrap.indent(textwrap.dedent(examples), INDENT))
    blocks += [f"{title}:\n{_table(rows, width)}" for title, rows in sections.items() if rows]
    return "\n\n".join(blocks)


def _table(rows: Rows, width: int) -> str:
    longest = min(max(len(name) for name, _ in rows), LONGEST_NAME)
    margin = INDENT + " " * longest + INDENT
    lines = []
    for name, text in rows:
        if len(name) > longest or not text:
            lines += [INDENT + name, _wrap(text, width, margin, margin)]
        else:
            lines.append(_wrap(text, width, (INDENT + name).ljust(len(margin)), margin))
    return "\n".join(filter(None, lines))


def _wrap(text: str, width: int, first: str, rest: str) -> str:
    return textwrap.fill(
        text or "", width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )
