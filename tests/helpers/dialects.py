"""One asymmetric network, written in every format and dialect by code that bnlc does not share."""

from fractions import Fraction
from itertools import product

STATES = {"v0": "01", "v1": "012", "v2": "012", "v3": "01", "v4": "012"}
PARENTS = {"v0": [], "v1": [], "v2": ["v0", "v1"], "v3": ["v2", "v0", "v1"], "v4": ["v1", "v3"]}
EVIDENCE = {"v4": "2", "v2": "1"}


def row(node, given):
    """Hundredths that differ from row to row, so that any permutation shows."""
    code = int(node[1]) + sum(7**place * (int(state) + 1) for place, state in enumerate(given))
    first = [5 + code * 13 % 41, 3 + code * 7 % 37][: len(STATES[node]) - 1]
    return [f"0.{part:02}" for part in (*first, 100 - sum(first))]


def labels(node):
    return list(product(*(STATES[parent] for parent in PARENTS[node])))


def flat(node, order="child-fastest", joint=" "):
    given = labels(node)
    if order in ("first-parent-fastest", "reversed"):
        given.sort(key=lambda label: label[::-1])
    rows = [row(node, label) for label in given]
    if order in ("child-slowest", "reversed"):
        rows = zip(*rows, strict=True)
    return joint.join(entry for each in rows for entry in each)


def acceptance():
    total = 0
    for states in product(*STATES.values()):
        world, chance = dict(zip(STATES, states, strict=True)), Fraction(1)
        for node, parents in PARENTS.items():
            chance *= Fraction(row(node, [world[p] for p in parents])[int(world[node])])
        if EVIDENCE.items() <= world.items():
            total += chance
    return total


def each(template):
    return "".join(map(template, STATES))


def spaced(form, items, joint=" "):
    return joint.join(map(form.format, items))


def bif(body, name="{}", before=""):
    def variable(node):
        states = spaced(name, STATES[node], ", " if name == "{}" else " ")
        kind = f"type discrete [{len(STATES[node])}] {{ {states} }};"
        return f"variable {name.format(node)} {{ {kind} }}\n"

    def heading(node):
        if name != "{}":
            return spaced(name, [node, *PARENTS[node]])
        return f"{node} | {', '.join(PARENTS[node])}" if PARENTS[node] else node

    tables = each(lambda node: f"probability ( {heading(node)} ) {{\n{body(node)}\n}}\n")
    return f"{before}network n {{ }}\n{each(variable)}{tables}"


def bif_rows(joint, root="table"):
    def body(node):
        heads = (f"({', '.join(label)})" if label else root for label in labels(node))
        rows = (joint.join(row(node, label)) for label in labels(node))
        return "\n".join(map("{} {};".format, heads, rows))

    return body


def xmlbif(
    order,
    *,
    outcome="OUTCOME",
    definition="DEFINITION",
    root='<BIF VERSION="0.3">',
    before="",
    body=None,
):
    def variable(node):
        states = spaced(f"<{outcome}>{{}}</{outcome}>", STATES[node])
        if outcome == "VALUES":
            states = f"<VALUES>{len(STATES[node])}</VALUES>"
        return f'<VARIABLE TYPE="nature"><NAME> {node} </NAME>{states}<PROPERTY /></VARIABLE>\n'

    def table(node):
        inside = body(node) if body else f"<TABLE><!-- rows -- all -->{flat(node, order)}</TABLE>"
        given = spaced("<GIVEN>{}</GIVEN>", PARENTS[node])
        return f"<{definition}><FOR>{node}</FOR>{given}{inside}</{definition}>\n"

    network = f"<NETWORK><NAME>n</NAME>\n{each(variable)}{each(table)}</NETWORK>"
    return f"{before}{root}{network}{'</BIF>' if root else ''}\n"


def xml_entries(node):
    *first, last = labels(node)
    entries = (
        f"<ENTRY>{spaced('<VALUE>{}</VALUE>', label)}"
        f"<TABLE>{' '.join(row(node, label))}</TABLE></ENTRY>"
        for label in first
    )
    return f"<DEFAULT><TABLE>{' '.join(row(node, last))}</TABLE></DEFAULT>{''.join(entries)}"


def hugin(state='"{}"', number=lambda text: text):
    nodes = each(
        lambda n: f'node {n} {{ label = "50% \\"; }}"; states = ({spaced(state, STATES[n])}); }}\n'
    )

    def potential(node):
        rows = (
            f"( {' '.join(map(number, row(node, label)))} ) % a row; {label}\n"
            for label in labels(node)
        )
        heading = f"potential ({node} | {' '.join(PARENTS[node])})"
        return f"{heading} {{ data = ({''.join(rows)}); experience = 3; }}\n"

    return f"% by hand\nnet {{ node_size = (80 40); }}\n{nodes}{each(potential)}"


def xdsl(order, app):
    def cpt(node):
        states = spaced('<state id="{}" />', STATES[node])
        parents = f"<parents>{' '.join(PARENTS[node])} </parents>" if PARENTS[node] else ""
        numbers = f"<probabilities>{flat(node, order)} </probabilities>"
        return f'<cpt id="{node}">{states}{parents}{numbers}</cpt>\n'

    extensions = f'<extensions><genie app="{app}" /></extensions>'
    return (
        f'<?xml version="1.0"?>\n<smile id="n"><nodes>\n{each(cpt)}</nodes>{extensions}</smile>\n'
    )


def uai(order, scope=lambda node: [*PARENTS[node], node], comment=""):
    nodes = list(STATES)[::-1]
    scopes = (f"{len(scope(n))} {' '.join(v[1] for v in scope(n))}{comment}\n" for n in nodes)
    tables = (f"{len(flat(node).split())}\n{flat(node, order)}\n" for node in nodes)
    sizes = " ".join(str(len(states)) for states in STATES.values())
    return f"# first\nBAYES\n5\n{sizes}\n5\n{''.join(scopes)}{''.join(tables)}"


def dsc(index=lambda label: f"({', '.join(label)}) :" if label else ""):
    def node(name):
        states = spaced('"{}"', STATES[name], ", ")
        kind = f"type : discrete [ {len(STATES[name])} ] = {{ {states} }};"
        return f'node {name} {{ name : "x"; {kind} }}\n'

    def table(name):
        rows = "".join(
            f"  {index(label)} {', '.join(row(name, label))};\n" for label in labels(name)
        )
        given = f" | {', '.join(PARENTS[name])}" if PARENTS[name] else ""
        return f"probability ( {name}{given} ) {{ // rows\n{rows}}}\n"

    return f'belief network "n"\n{each(node)}{each(table)}'


def netica(nested=False):
    def node(name):
        rows = [", ".join(row(name, label)) for label in labels(name)]
        probs = ", // a row;\n".join(f"({each})" if nested else each for each in rows)
        return (
            f"node {name} {{ kind = NATURE; numstates = {len(STATES[name])};\n"
            f"parents = ({', '.join(PARENTS[name])}); probs = // first\n({probs}); // last ;\n"
            'comment = "a \\"}\\"; \\\n b"; visual V1 { link 1 { path = ((1, 2)); }; }; };\n'
        )

    look = 'visual V1 { nodefont = font {shape= "Arial"; size= 9;}; };'
    return f"// ~->[DNET-1]->~\nbnet N {{\n{look}\n{each(node)}}};\n"


DTD = '<!DOCTYPE BIF [ <!ELEMENT BIF ( NETWORK )*> <!-- it\'s ] --> <!ATTLIST V T (a|b) "]>"> ]>\n'

# Each file, and the warning that it deserves.
FILES = {
    "bnlearn BIF": (bif(bif_rows(", ")), None),
    "pyAgrum BIF": (bif(bif_rows(" | ", root="default")), None),
    "JavaBayes BIF": (bif(lambda n: f"table {flat(n, 'child-slowest')} ;", name='"{}"'), None),
    "storm-bn BIF": (
        bif(lambda n: f"table {flat(n, joint=', ')};"),
        "only in the order child-fastest",
    ),
    "BIF behind text": (bif(bif_rows(" "), before="Exported on Monday\n"), "is skipped"),
    "XMLBIF 0.3": (
        xmlbif("child-fastest", before=f'<?xml version="1.0" encoding="US-ASCII"?>{DTD}'),
        None,
    ),
    "XMLBIF 0.3, transposed": (xmlbif("child-slowest"), "only in the order child-slowest"),
    "XMLBIF with a namespace": (xmlbif("child-fastest", root='<BIF xmlns="urn:a">').lower(), None),
    "XMLBIF without a root": (xmlbif("child-fastest", root=""), None),
    "XMLBIF 0.2": (
        xmlbif(
            "child-slowest",
            outcome="VALUE",
            definition="PROBABILITY",
            root="<BIF>",
            before='<?XML VERSION="1.0"?>',
        ),
        None,
    ),
    "XMLBIF 0.2 entries": (
        xmlbif("", outcome="VALUE", definition="PROBABILITY", root="<BIF>", body=xml_entries),
        None,
    ),
    "XMLBIF of UAI 2006": (
        xmlbif("child-fastest", outcome="VALUES", definition="PROBABILITY", root="<BIF>"),
        None,
    ),
    "Hugin": (hugin(), None),
    "Hugin by pyAgrum": (hugin(state="{}"), None),
    "Hugin with counts": (hugin(number=lambda text: str(3 * int(text[2:]))), "rescaled 32 rows"),
    "XDSL": (xdsl("child-fastest", "GeNIe 5"), None),
    "XDSL by pyAgrum": (xdsl("first-parent-fastest", "aGrUM 3.3.1"), "aGrUM wrote"),
    "UAI": (uai("child-fastest"), None),
    "UAI by pyAgrum": (uai("first-parent-fastest", comment="  # name"), "aGrUM wrote"),
    "UAI by bn-pp": (uai("child-slowest", lambda n: [n, *PARENTS[n]]), "child first"),
    "UAI by pgmpy": (
        uai("child-slowest", lambda n: [*PARENTS[n][::-1], n]),
        "only in the order reversed",
    ),
    "Netica": (netica(), None),
    "Netica, nested": (netica(nested=True), None),
    "DSC": (dsc(), None),
    "DSC by GeNIe": (dsc(lambda label: f"({', '.join('0' * (len(label) + 1))}) :"), "is a guess"),
}
