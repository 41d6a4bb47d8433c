"""Times posterior sampling beside prior sampling, `explain` beside `analyze`, and -O2 in Java."""

import json

from harness import (
    BNLC,
    Command,
    Subject,
    arguments,
    at_most,
    emitted_sampler,
    fastest,
    finish,
    measure,
    observations,
    print_heading,
    print_row,
    subjects,
)

_SAMPLED = ("pigs", "munin")
_SAMPLES = 100_000

# A printer with all six of its problems, and eight faults.
_HOPELESS = {
    "Problem1": "No_Output",
    "Problem2": "Too_Long",
    "Problem3": "Yes",
    "Problem4": "Yes",
    "Problem5": "Yes",
    "Problem6": "Yes",
    "PrtOn": "No",
    "PrtCbl": "Loose",
    "PrtMem": "Less_than_2Mb",
    "DrvOK": "Corrupt",
    "AppOK": "Incorrect_Corrupt",
    "NetOK": "No",
    "PrtSel": "No",
    "PrtPaper": "No_Paper",
}


def sampling_ratio(subject: Subject, repeats: int) -> float:
    prior: Command = [BNLC, "sample", subject.path, "-n", str(_SAMPLES), "--stats"]
    posterior = [*prior, *observations(subject.cases["all-leaves"])]
    runs = fastest({"prior": prior, "posterior": posterior}, repeats).values()
    first, second = (float(json.loads(run.output)["seconds"]) for run in runs)
    whole = (f"{run.seconds:.2f}" for run in runs)
    print_row(subject.name, f"{first:.2f}", f"{second:.2f}", f"{second / first:.1f}", *whole)
    return second / first


def explain_ratio(subject: Subject, repeats: int) -> float:
    """Networks with fewer than 20 nodes take their largest case."""
    evidence = subject.cases.get("20-random") or max(subject.cases.values(), key=len)
    cells, ratios = [], []
    for style in ("if", "switch"):
        options = [*observations(evidence), "--style", style]
        commands = {
            name: [BNLC, name, str(subject.path), *options] for name in ("analyze", "explain")
        }
        plain, explained = (run.seconds for run in fastest(commands, repeats).values())
        ratios.append(explained / plain)
        cells += [f"{explained:.2f}", f"{ratios[-1]:.1f}"]
    print_row(subject.name, *cells)
    return max(ratios)


def print_hopeless_case(subject: Subject) -> None:
    options = [*observations(_HOPELESS), "--style", "switch"]
    found = json.loads(measure([BNLC, "calibrate", subject.path, *options, "--json"]).output)
    print_row(
        "as written", f"{found['ert']['value']:.3g}", f"{found['seconds_per_sample']['value']:.3g}"
    )
    run = measure(
        [*emitted_sampler(subject, "java", *options, "-O2"), "--samples", "5000000", "--stats"]
    )
    stats = json.loads(run.output)
    print_row("-O2", *(f"{stats[key] / stats['samples']:.3g}" for key in ("steps", "seconds")))


def main() -> None:
    parser = arguments(__doc__)
    parser.set_defaults(repeats=2)
    options = parser.parse_args()
    with subjects(options) as networks:
        print_heading("win95pts in Java", "Steps for a sample", "Seconds for a sample")
        for subject in networks:
            if subject.name == "win95pts":
                print_hopeless_case(subject)
        drawing = ("Prior, s", "Posterior, s", "Ratio", "Whole process, s", "With evidence, s")
        print_heading("Drawing 100,000 samples", *drawing)
        sampling = [sampling_ratio(s, options.repeats) for s in networks if s.name in _SAMPLED]
        print_heading("explain", "if, s", "Times analyze", "switch, s", "Times analyze")
        explaining = [explain_ratio(subject, options.repeats) for subject in networks]
    finish(
        at_most("Posterior samples, worst ratio", max(sampling, default=0), 5.0),
        at_most("explain, worst ratio", max(explaining), 5.0),
    )


if __name__ == "__main__":
    main()
