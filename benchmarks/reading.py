"""Reads a network, and ten copies of it side by side, in every format: time and memory."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product

from bnlc.language.nodes import Node
from bnlc.language.weights import constant_weight
from evidence import network_at
from harness import BNLC, arguments, at_most, fastest, finish, print_growth, print_heading, subjects

_COPIES = 10


def _rows(node: Node) -> list[tuple[tuple[int, ...], str]]:
    return [
        (given, " ".join(repr(constant_weight(weight).approx) for weight in weights))
        for given, weights in sorted(node.rows.items())
    ]


def _flat(node: Node) -> str:
    return "\n".join(row for _, row in _rows(node))


def _states(node: Node, form: str, joint: str = " ") -> str:
    return joint.join(form.format(f"s{index}") for index in range(len(node.states)))


def _bif(nodes: Sequence[Node]) -> Iterator[str]:
    for node in nodes:
        yield f"variable {node.name} {{"
        yield f"type discrete [{len(node.states)}] {{ {_states(node, '{}', ', ')} }}; }}"
        yield f"probability ( {node.name} | {', '.join(node.parents)} ) {{"
        for given, row in _rows(node):
            labels = ", ".join(f"s{index}" for index in given)
            yield f"({labels}) {row};" if given else f"table {row};"
        yield "}"


def _xmlbif(nodes: Sequence[Node]) -> Iterator[str]:
    yield "<BIF><NETWORK>"
    for node in nodes:
        given = "".join(f"<GIVEN>{parent}</GIVEN>" for parent in node.parents)
        yield f"<VARIABLE><NAME>{node.name}</NAME>"
        yield f"{_states(node, '<OUTCOME>{}</OUTCOME>')}</VARIABLE>"
        yield f"<DEFINITION><FOR>{node.name}</FOR>{given}<TABLE>{_flat(node)}</TABLE></DEFINITION>"
    yield "</NETWORK></BIF>"


def _xdsl(nodes: Sequence[Node]) -> Iterator[str]:
    yield "<smile><nodes>"
    for node in nodes:
        yield f'<cpt id="{node.name}">' + _states(node, '<state id="{}"/>')
        yield f"<parents>{' '.join(node.parents)}</parents>"
        yield f"<probabilities>{_flat(node)}</probabilities></cpt>"
    yield "</nodes></smile>"


def _hugin(nodes: Sequence[Node]) -> Iterator[str]:
    for node in nodes:
        yield f"node {node.name} {{ states = ({_states(node, '{}')}); }}"
        yield f"potential ({node.name} | {' '.join(node.parents)}) {{ data = ({_flat(node)}); }}"


def _uai(nodes: Sequence[Node]) -> Iterator[str]:
    index = {node.name: str(position) for position, node in enumerate(nodes)}
    yield f"BAYES {len(nodes)} {' '.join(str(len(node.states)) for node in nodes)} {len(nodes)}"
    for node in nodes:
        scope = [index[name] for name in (*node.parents, node.name)]
        yield f"{len(scope)} {' '.join(scope)}"
    for node in nodes:
        yield f"{len(node.rows) * len(node.states)} {_flat(node)}"


def _dsc(nodes: Sequence[Node]) -> Iterator[str]:
    yield "belief network n"
    for node in nodes:
        yield f"node {node.name} {{"
        yield f"type : discrete [{len(node.states)}] = {{ {_states(node, '{}')} }}; }}"
        heading = f"{node.name} | {', '.join(node.parents)}" if node.parents else node.name
        yield f"probability ( {heading} ) {{"
        for given, row in _rows(node):
            yield f"({', '.join(map(str, given))}) : {row};" if given else f"{row};"
        yield "}"


_WRITERS: dict[str, Callable[[Sequence[Node]], Iterator[str]]] = {
    "BIF": _bif,
    "XMLBIF": _xmlbif,
    "XDSL": _xdsl,
    "Hugin": _hugin,
    "UAI": _uai,
    "DSC": _dsc,
}


def copies(nodes: Sequence[Node], count: int) -> list[Node]:
    return [
        node._replace(
            name=f"{node.name}_{copy}", parents=tuple(f"{p}_{copy}" for p in node.parents)
        )
        for copy, node in product(range(count), nodes)
    ]


def main() -> None:
    parser = arguments(__doc__)
    parser.set_defaults(only=["munin"], repeats=2)
    options = parser.parse_args()
    print_heading("Format", "Once, s", "Ten times, s", "Once, MB", "Ten times, MB")
    ratios = []
    with subjects(options) as (subject, *_):
        network = network_at(subject.path)
        for name, writer in _WRITERS.items():
            paths = {count: subject.path.with_name(str(count)) for count in (1, _COPIES)}
            for count, path in paths.items():
                path.write_text("\n".join(writer(copies(network.nodes, count))))
            commands = {str(count): [BNLC, "check", str(path)] for count, path in paths.items()}
            ratios.append(print_growth(name, *fastest(commands, options.repeats).values()))
    finish(at_most("Worst ratio", max(ratios), 13.0))


if __name__ == "__main__":
    main()
