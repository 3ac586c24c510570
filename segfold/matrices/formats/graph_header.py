"""What the comments above an edge list state about its direction and its size."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from segfold.matrices.formats.entries import check_header
from segfold.matrices.formats.numbers import whole_numbers
from segfold.matrices.formats.text import Line, Text, line_error

Direction = Literal["unstated", "directed", "undirected", "unclear"]

_KONECT = re.compile(
    rb"^[ \t]*%[ \t]*(sym|asym|bip)(?=\s)[ \t]*(\w*).*\n"
    rb"(?:\s*%[ \t]*(\d+[ \t]+\d+(?:[ \t]+\d+)?)[ \t]*\n)?",
    re.IGNORECASE | re.MULTILINE,
)
# `undirected=False`, `"directed": true`, `is_symmetric: yes`
_FLAG = re.compile(
    rb"""(?<![a-z])(?:is)?(undirected|directed|symmetric)["']?\s*[:=?]\s*["']?"""
    rb"(?:(true|yes|y|on|1)|false|no|n|off|0)\b"
)
# `Undirected graph: toy`, `type: undirected`, `This is a weighted, directed network`
_CLAIM = re.compile(
    rb"^[\s#%]*(?:(?:graph |edge )?(?:type|kind|graph|network|direction|edges|format)\s*[:=]\s*"
    rb"|(?:this|(?:this |the )?(?:graph|network)|(?:the )?edges) (?:is|are) )?"
    rb"(?:an? )?(?:(?:simple|weighted|unweighted),? )*(not )?(undirected|directed)"
    rb"(?=\s*(?:$|[,.;(]|(?:(?:un)?weighted|simple|(?:multi)?graph|network|edge ?list)\b|edges\s*$))"
)


@dataclass(frozen=True)
class GraphHeader:
    direction: Direction = "unstated"
    direction_line: int = 0
    nodes: int | None = None
    edges: int | None = None
    shape: tuple[int, int] | None = None
    """Declared, so that no id may lie outside it."""
    bipartite: bool = False
    """Sources and targets are numbered separately."""
    multigraph: bool = False
    """An edge and its reverse are two edges."""
    konect: bool = False

    @property
    def declares_size(self) -> bool:
        return self.konect or self.nodes is not None or self.edges is not None

    @property
    def is_graph(self) -> bool:
        return self.declares_size or self.direction in ("directed", "undirected")


def parse_comments(comments: bytes) -> GraphHeader:
    if konect := _KONECT.search(comments):
        return _konect(konect, comments.count(b"\n", 0, konect.end()))
    nodes, edges = _declared(comments, b"nodes|vertices"), _declared(comments, b"edges")
    return GraphHeader(*_direction(comments), nodes, edges)


def take_counts(text: Text, header: GraphHeader) -> GraphHeader:
    """Take a first line of `nodes`, `nodes edges` or `rows columns edges`."""
    counts = _take_numbers(text)
    if len(counts) == 1 and re.match(rb"\s*\d+[ \t]*\n", text.peek()):
        counts += _take_numbers(text)
    if not 1 <= len(counts) <= 3:
        raise line_error(text.line - 1, "a count line has nodes, `nodes edges` or `rows columns edges`")
    check_header(text.line - 1, counts[0], counts[len(counts) // 3], counts[-1])
    if len(counts) == 3 and counts[0] != counts[1]:
        return replace(header, shape=(counts[0], counts[1]), edges=counts[2])
    return replace(header, nodes=counts[0], edges=counts[-1] if len(counts) > 1 else None)


def _take_numbers(text: Text) -> list[int]:
    line = text.take_line()
    return whole_numbers(Line(line.number, re.sub(rb"[,;]", b" ", line.text))) if line else []


def _konect(match: re.Match[bytes], line: int) -> GraphHeader:
    kind, weights = match[1].lower(), match[2].lower()
    header = GraphHeader(
        "undirected" if kind == b"sym" else "directed",
        bipartite=kind == b"bip",
        multigraph=weights in (b"positive", b"dynamic") or weights.startswith(b"multi"),
        konect=True,
    )
    if not match[3]:
        return header
    edges, *sides = whole_numbers(Line(line, match[3]))
    # KONECT counts nodes from 1, and an id is an index, so row and column 0 stay empty.
    shape = (sides[0] + 1, sides[-1] + 1) if header.bipartite else (max(sides) + 1,) * 2
    check_header(line, *shape, edges)
    return replace(header, edges=edges, shape=shape)


def _direction(comments: bytes) -> tuple[Direction, int]:
    """The word alone states nothing: it may stand in `not undirected` or `made from an undirected graph`."""
    stated: dict[Direction, int] = {}
    mention = 0
    for number, line in enumerate(comments.lower().split(b"\n"), 1):
        if b"directed" not in line and b"symmetric" not in line:
            continue
        claims = [(word, bool(yes)) for word, yes in _FLAG.findall(line)]
        if claim := _CLAIM.match(line):
            claims.append((claim[2], not claim[1]))
        if b"(undirected)" in line and not claims:
            claims.append((b"undirected", True))
        for word, holds in claims:
            stated.setdefault("directed" if (word == b"directed") == holds else "undirected", number)
        if not mention and re.search(rb"(?<!not )(?<!not an )(?<!non-)\b(?:undirected|symmetric)", line):
            mention = number
    if len(stated) == 1:
        return stated.popitem()
    return ("unclear", max(stated.values(), default=mention)) if stated or mention else ("unstated", 0)


def _declared(comments: bytes, what: bytes) -> int | None:
    match = re.search(
        rb"(?:^[ \t#%]*|\d[ \t,;]+)(?:number of |num_?|n_)?(?:" + what + rb")[ \t]*[:=][ \t]*"
        rb"(\d{1,3}(?:,\d{3}){1,9}|\d{1,30})[,;]?\s",
        comments,
        re.IGNORECASE | re.MULTILINE,
    )
    if match is None:
        return None
    count = int(match[1].replace(b",", b""))
    line = comments.count(b"\n", 0, match.end() - 1) + 1
    check_header(line, *((0, 0, count) if what == b"edges" else (count, count, 0)))
    return count
