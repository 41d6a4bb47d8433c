"""Sampler files, headed by what the analysis says about them."""

from bnlc.backend.targets import sampler_module
from bnlc.sampling.outlook import Outlook


def sampler_source(outlook: Outlook, target: str, name: str) -> str:
    program, warning = outlook.program, outlook.warning()
    header = [each.text.removeprefix("// ") for each in program.comments if each.span is None]
    if outlook.ert is None:
        header.append(
            "The expected number of steps is not known; --max-steps guards against a hang."
        )
    elif not outlook.ert.is_infinite:
        header.append(f"One sample takes {outlook.ert} steps on average.")
    if warning:
        header += [f"WARNING: {warning}.", "Bound the run with --max-steps or --max-seconds."]
    return sampler_module(target).source(program, header, warning, name)
