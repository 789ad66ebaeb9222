"""Measure speed and memory. Outputs are checked before they are timed."""

import argparse
from pathlib import Path

from benchmarks import (
    chemistry,
    isomorphism,
    jobs,
    layers,
    models,
    near_copies,
    peers,
    release,
    scale,
    streaming,
    sweeps,
    vertices,
)
from benchmarks.measure import RESULTS, print_table, write_json

SECTIONS = {
    "reference": peers.against_reference,
    "small": peers.small_batches,
    "busy": peers.busy_core,
    "threads": peers.two_threads,
    "stages": peers.stages,
    "grakel": peers.against_grakel,
    "morgan": peers.against_morgan,
    "read": peers.reading,
    "nauty": isomorphism.against_nauty,
    "brec": isomorphism.brec,
    "real-isomorphism": isomorphism.real_hypergraphs,
    "isomorphism-growth": isomorphism.growth,
    "growth": scale.growth,
    "skew": scale.skew,
    "memory": scale.memory,
    "search": scale.search,
    "pairs": near_copies.pairs,
    "pairs-million": near_copies.million,
    "growing": near_copies.growing,
    "flattery": near_copies.flattery,
    "release": release.beyond_the_gram_matrix,
    "engine": release.engine,
    "million": release.million,
    "files": jobs.against_release,
    "misreads": jobs.check_for_misreads,
    "files-growth": jobs.tenfold,
    "streams": streaming.streams,
    "streams-5gb": streaming.five_gigabytes,
    "structures": jobs.many_structures,
    "start": jobs.start_up,
    "jobs": jobs.whole_jobs,
    "models": models.cost,
    "solvers": models.solvers,
    "molecules": models.molecules,
    "admet": chemistry.admet,
    "large": chemistry.large,
    "generated": models.generated,
    "trust": models.trust,
    "vertices": vertices.vertices,
    "walks": layers.walks,
    "convolutions": layers.convolutions,
    "sweeps": sweeps.sweeps,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--rounds", type=int, default=7, help="timings behind each median")
    parser.add_argument("--output", type=Path, default=RESULTS, help="folder for JSON and the plot")
    arguments = parser.parse_args()
    results = {}
    for name in arguments.only:
        results[name] = SECTIONS[name](arguments.rounds)
        print_table(SECTIONS[name].__doc__, results[name])
    write_json(arguments.output / "speed.json", {"rounds": arguments.rounds, **results})
    if "sweeps" in results:
        sweeps.plot(results["sweeps"], arguments.output / "sweeps.png")


if __name__ == "__main__":
    main()
