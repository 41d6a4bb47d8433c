"""Formats that bnlc does not read, but can name.

They are looked for only in a file that could not be read, so none can hide a valid one.
"""

import re
from typing import NamedTuple

from bnlc.support.errors import InputError
from bnlc.support.source import Span, suffix_of

_EXPORT = "export the network as BIF, XMLBIF, .net, .xdsl, .dne, .dsc or UAI"
_MODEL = "give a Bayesian network with its tables, or a pGCL program"
_DATA = "give a network or a program, and a table of observations in CSV with --cases"


class Foreign(NamedTuple):
    what: str
    remedy: str
    suffixes: str = ""
    opening: str | None = None  # a pattern for what follows the first comments


def _xml(root: str) -> str:
    return rf"(?=<)(?si:.{{0,2000}}?<(?:\w+:)?(?:{root})[\s>])"


_FOREIGN = (
    Foreign("in GeNIe's old .dsl format", "save it as .xdsl in GeNIe", ".dsl", r"net\s+\w+\s*\{"),
    Foreign("in Netica's binary .neta format", "save it as .dne in Netica", ".neta"),
    Foreign("a Netica case file", _DATA, ".cas"),
    Foreign("a binary Hugin knowledge base", "save it as .net in Hugin", ".hkb"),
    Foreign("in Elvira's format", _EXPORT, ".elv", r'(?:bnet\s+"|i-?diagram\s+["\w])'),
    Foreign("in OpenMarkov's ProbModelXML", _EXPORT, ".pgmx", _xml("ProbModelXML")),
    Foreign("in Microsoft's XBN format", _EXPORT, ".xbn", _xml("AnalysisNotebook")),
    Foreign("in PMML", _EXPORT, ".pmml", _xml("PMML")),
    Foreign("a BayesiaLab model", _EXPORT, ".xbl"),
    Foreign("a Bayes Server model", _EXPORT, ".bayes"),
    Foreign("an AgenaRisk model", _EXPORT, ".cmp .cmpx"),
    Foreign("an Analytica model", _EXPORT, ".ana"),
    Foreign("in the Ergo format", _EXPORT, ".erg .ergo"),
    Foreign("a libDAI factor graph", _EXPORT, ".fg"),
    Foreign("in aGrUM's O3PRM format", _EXPORT, ".o3prm"),
    Foreign("in a format of aGrUM's own", "save it as .bifxml in pyAgrum", ".jgum .bgum"),
    Foreign("an R object", "use bnlearn's write.bif", ".rda .rds .rdata", r"structure\(list\("),
    Foreign("a Python pickle", _EXPORT, ".pkl .pickle"),
    Foreign("a MATLAB file", _EXPORT, ".m .mat"),
    Foreign("a bnlearn model string", _MODEL, "", r"\[[\w. ]+\]\[[\w.]"),
    Foreign("a Tetrad graph", _MODEL, "", r"Graph Nodes:"),
    Foreign("a GraphML or GML graph", _MODEL, ".graphml .gml", _xml("graphml") + r"|graph\s*\["),
    Foreign(
        "a Graphviz or DAGitty graph",
        _MODEL,
        ".dot .gv",
        r'(?:strict\s+)?(?:digraph|graph|dag)\b[\w" ]*+\s*+\{',
    ),
    Foreign(
        "a PRISM model", _MODEL, ".prism .pm .nm", r"(?:dtmc|ctmc|mdp|pomdp|probabilistic)\s+\w"
    ),
    Foreign("a JANI model", _MODEL, ".jani", r'\{\s*"jani-version"'),
    Foreign(
        "a BUGS, JAGS or Stan model", _MODEL, ".bug .jags .stan", r"(?:model|data|parameters)\s*\{"
    ),
    Foreign("a ProbLog program", _MODEL, ".problog", r"[0-9./]++\s*::"),
    Foreign("a Dice program", _MODEL, ".dice", r"let\s+\w+\s*=\s*(?:flip|discrete)\b"),
    Foreign("a DIMACS formula", _MODEL, ".cnf .wcnf", r"(?:c\b[^\n]*+\n)*+p\s+w?cnf\s"),
    Foreign("a Weka ARFF data set", _DATA, ".arff", r"(?i:@relation)\s"),
    Foreign("a table of data", _DATA, ".csv .tsv"),
    Foreign("a spreadsheet", "save a table of cases as CSV", ".xls .xlsx .ods"),
    Foreign("an evidence file", "give the network, and this with --evidence", ".evid"),
    Foreign("in JSON", f"{_EXPORT}; evidence goes with --evidence", ".json", r'[\[\s]*+\{\s*+"'),
    Foreign("an archive", "unpack it; only gzip is read directly", ".zip .tar .bz2 .xz .7z"),
    Foreign("a web page in HTML", "download the raw file", ".html .htm", _xml("html")),
    Foreign("a Git LFS pointer", "fetch the file with `git lfs pull`", "", r"version \S+git-lfs"),
)


def named_for(name: str) -> Foreign | None:
    """The format that a file's name suggests."""
    suffix = suffix_of(name)
    return next((each for each in _FOREIGN if suffix in each.suffixes.split()), None)


def foreign_format(start: Span, *, trusts_name: bool) -> InputError | None:
    """The refusal of a file whose content begins at `start`, if its format is known."""
    source = start.source
    opened = (
        each
        for each in _FOREIGN
        if each.opening and re.compile(each.opening).match(source.text, start.start)
    )
    if found := next(opened, named_for(source.name) if trusts_name else None):
        return InputError.at(
            start, f"this file is {found.what}, and bnlc cannot read that as a model", found.remedy
        )
    return None
