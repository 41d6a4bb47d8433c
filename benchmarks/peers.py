"""Prints P(evidence) of a gzipped UAI network, by Ganak or by pyAgrum: peers.py PEER FILE."""

import gzip
import sys
from importlib import import_module
from itertools import combinations, islice, product
from pathlib import Path

Table = tuple[list[int], list[float]]  # the child is last in its scope, and changes fastest


def read(path: Path) -> tuple[list[int], list[Table], dict[int, int]]:
    words = iter(gzip.decompress(path.read_bytes()).split())
    is_child_first = next(words) == b"MARKOV"  # as in the Promedus files

    def counted() -> list[bytes]:
        return list(islice(words, int(next(words))))

    sizes = list(map(int, counted()))
    scopes = [list(map(int, counted())) for _ in range(int(next(words)))]
    tables = [(scope, list(map(float, counted()))) for scope in scopes]
    if is_child_first:
        for scope, entries in tables:
            rows = len(entries) // sizes[scope[0]]
            scope.append(scope.pop(0))
            entries[:] = [entry for row in range(rows) for entry in entries[row::rows]]
    evidence_file = path.with_name(path.name.removesuffix("uai.gz") + "evid")
    numbers = list(map(int, evidence_file.read_text().split()))
    pairs = numbers[2 - len(numbers) % 2 :]  # after their count, and perhaps that of the cases
    return sizes, tables, dict(zip(pairs[::2], pairs[1::2], strict=True))


def ganak(sizes: list[int], tables: list[Table], evidence: dict[int, int]) -> float:
    """A literal for each state, and a weighted variable for each entry that is not 0 or 1."""
    counter, used = import_module("pyganak").WeightedCounter(), 0
    literals: list[list[int]] = []
    for size in sizes:
        own = list(range(used + 1, used + 1 + (1 if size == 2 else size)))
        used += len(own)
        literals.append([-own[0], own[0]] if size == 2 else own)
        if size != 2:
            counter.add_clauses([own, *([-a, -b] for a, b in combinations(own, 2))])
    for scope, entries in tables:
        for states, entry in zip(product(*(literals[v] for v in scope)), entries, strict=True):
            if entry == 0:
                counter.add_clause([-state for state in states])
            elif entry != 1:
                used += 1
                counter.add_clause([used, *(-state for state in states)])
                counter.add_clauses([[-used, state] for state in states])
                counter.set_lit_weight(used, entry)
                counter.set_lit_weight(-used, 1.0)
    counter.add_clauses([[literals[variable][state]] for variable, state in evidence.items()])
    counter.new_vars(max(0, used - counter.nof_vars()))
    return float(counter.count())


def pyagrum(sizes: list[int], tables: list[Table], evidence: dict[int, int]) -> float:
    gum = import_module("pyagrum")
    network = gum.BayesNet()
    for variable, size in enumerate(sizes):
        network.add(gum.RangeVariable(f"v{variable}", "", 0, size - 1))
    network.beginTopologyTransformation()
    for (*parents, child), _ in tables:
        for parent in reversed(parents):
            network.addArc(parent, child)
    network.endTopologyTransformation()
    for scope, entries in tables:
        network.cpt(scope[-1]).fillWith(entries)
    engine = gum.LazyPropagation(network)
    engine.setEvidence(evidence)
    return float(engine.evidenceProbability())


if __name__ == "__main__":
    print({"ganak": ganak, "pyagrum": pyagrum}[sys.argv[1]](*read(Path(sys.argv[2]))))
