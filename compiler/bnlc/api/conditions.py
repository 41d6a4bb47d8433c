"""Everything that is said about a model's outcome, and how it gets into the program."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bnlc.frontend.evidence.observations import (
    distinct,
    read_evidence,
    read_likelihood,
    read_observation,
)
from bnlc.frontend.text.files import read_source
from bnlc.language.evidence import Evidence, Given, Observation, Stated, Weighed
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.language.traversal import conjuncts
from bnlc.middle.conditioning.observe import findings_from, observe, warn_of_overriding
from bnlc.support.settings import Style
from bnlc.support.source import Source


class Conditions(NamedTuple):
    """Each of the `sources` overrides the ones before it, node by node. `guards` are text."""

    sources: Sequence[Sequence[Stated]] = ()
    guards: Sequence[str] = ()
    interventions: Sequence[Observation] = ()

    def applied(self, program: Program, style: Style) -> tuple[Program, Evidence]:
        """The program under these conditions, and all the evidence that it then waits for."""
        evidence = Evidence.of(program)
        if self.interventions:
            from bnlc.middle.conditioning.intervene import intervene

            program, values = intervene(program, self.interventions)
            evidence = replace(evidence, interventions=values)
        hard = [[each for each in own if not isinstance(each, Weighed)] for own in self.sources]
        soft = [each for own in self.sources for each in own if isinstance(each, Weighed)]
        findings = findings_from(hard, program)
        warn_of_overriding(program, findings)
        if self.guards:
            from bnlc.frontend.pgcl.reader import read_guards

            guards = read_guards(program, self.guards)
            findings += [Given(part) for guard in guards for part in conjuncts(guard)]
        for stated in soft:
            from bnlc.middle.conditioning.soft import with_likelihood

            program, likelihood = with_likelihood(program, stated, style)
            findings.append(likelihood)
        evidence = evidence.followed_by(findings)
        return observe(program, evidence), evidence


def read_pairs(texts: Iterable[str], option: str) -> list[Observation]:
    return distinct(read_observation(Source(f"<{option}>", text).whole()) for text in texts)


def read_likelihoods(texts: Iterable[str], option: str) -> list[Weighed]:
    return [read_likelihood(Source(f"<{option}>", text).whole()) for text in texts]


def read_evidence_file(path: str, model: Network | Program, encoding: str | None) -> list[Stated]:
    return read_evidence(read_source(path, encoding), model)
