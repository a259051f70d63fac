"""Finds the fenced blocks of a Markdown page. tests/docs/README.md gives the convention."""

import re
import textwrap
from dataclasses import dataclass

RUN = ("sh", "python")
SHOWN = ("text", "json", "yaml", "toml", "proto", "promql", "csv", "mermaid")

FENCE = re.compile(
    r"^(?: *<!-- (?P<mark>not run|from): (?P<note>\S.*?) -->\n)?"
    r" *(?P<fence>`{3,})(?P<tag>[^\n`]*)\n(?P<code>(?:.*\n)*?) *(?P=fence)$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Block:
    line: int
    tag: str
    code: str
    mark: str | None
    note: str | None

    @property
    def runs(self):
        return self.tag in RUN and self.mark is None


def blocks_of(text):
    return [
        Block(
            line=text.count("\n", 0, match.start("code")) + 1,
            tag=match["tag"].strip(),
            code=textwrap.dedent(match["code"]),
            mark=match["mark"],
            note=match["note"],
        )
        for match in FENCE.finditer(text)
    ]


def fault_of(block, root):
    """How the block breaks the convention, if it does."""
    if block.mark == "from":
        source = root / block.note
        if not source.is_file() or _unindented(block.code) not in _unindented(source.read_text()):
            return f"is not an excerpt of {block.note}"
    elif not block.tag or (block.mark is None and block.tag not in RUN + SHOWN):
        return f"has the tag {block.tag!r}; use one of {', '.join(RUN + SHOWN)}, or mark it"
    elif block.runs and re.search(r"(0\.0\.0\.0|\[::\]):\d", block.code):
        return "would listen beyond loopback; mark it `not run`"
    return None


def _unindented(code):
    return "\n".join(line.strip() for line in code.strip().splitlines())
