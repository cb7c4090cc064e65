"""Runs the sections in turn, and rewrites each one's part of the page."""

import argparse
import json
import shutil
import sys
import time
from collections.abc import Callable

from bench import machine, page, release, tune
from bench.lab import ROOT, BenchError, Lab, SkippedError
from bench.sections import (
    constraints,
    ess,
    footprint,
    methods,
    optimize,
    package,
    paths,
    programs,
    sizes,
    steps,
    subsets,
    swaps,
    threads,
    trusted,
    tts,
)

SECTIONS: dict[str, Callable[[Lab], str]] = {
    "trusted": trusted.measure,
    "constraints": constraints.measure,
    "programs": programs.measure,
    "swaps": swaps.measure,
    "python": package.measure,
    "ess": ess.measure,
    "steps": steps.measure,
    "tts": tts.measure,
    "paths": paths.measure,
    "threads": threads.measure,
    "sizes": sizes.measure,
    "methods": methods.measure,
    "subsets": subsets.measure,
    "footprint": footprint.measure,
    "optimize": optimize.measure,
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return int(text)


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description="Measure gpusample beside its peers.")
    parser.add_argument("--quick", action="store_true", help="a smoke run, which writes only under build/")
    parser.add_argument(
        "--only", choices=SECTIONS, action="append", help="rerun and rewrite this section alone"
    )
    parser.add_argument("--seeds", type=positive, help="for each family (default 10)")
    parser.add_argument("--slow-seeds", type=positive, help="for each of the two tori (default 3)")
    parser.add_argument("--release", action="store_true", help="only run the release, and keep its results")
    parser.add_argument("--tune", action="store_true", help="only search again for the peers' best settings")
    parser.add_argument(
        "--cpu-time", action="store_true", help="on a busy machine, scale our times by our share of the core"
    )
    return parser.parse_args()


def open_lab(flags: argparse.Namespace) -> Lab:
    folder, target = ROOT / "build/bench" / ("quick" if flags.quick else "full"), ROOT / "docs/performance.md"
    folder.mkdir(parents=True, exist_ok=True)
    if flags.quick:
        target = shutil.copyfile(target, folder / target.name)
    seeds, slow_seeds = (2, 1) if flags.quick else (10, 3)
    return Lab(
        flags.quick, flags.cpu_time, folder, target, flags.seeds or seeds, flags.slow_seeds or slow_seeds
    )


def run_section(lab: Lab, name: str, described: str) -> None:
    began, lab.records = time.perf_counter(), []
    try:
        parts = [SECTIONS[name](lab), machine.caveat(lab)]
    except SkippedError as reason:
        print(f"== {name}: skipped, as {reason}\n", flush=True)
        return
    (lab.folder / f"{name}.json").write_text(json.dumps({"machine": described, "records": lab.records}))
    if f"\n{described}\n" not in lab.page.read_text(encoding="utf-8"):
        parts.append(f"Measured apart: {described}")
    text = "\n\n".join(filter(None, parts))
    page.rewrite(lab.page, name, text)
    print(f"== {name}: {time.perf_counter() - began:.0f} s\n{text}\n", flush=True)


def main() -> None:
    flags = parse_flags()
    lab = open_lab(flags)
    if flags.release:
        release.measure_all(lab)
        return
    with lab.pinned(1):
        if flags.tune:
            tune.retune(lab)
            return
        described = machine.describe(lab)
        if not flags.only:
            page.rewrite(lab.page, "machine", described)
        for name in flags.only or [name for name in SECTIONS if name != "optimize"]:
            run_section(lab, name, described)
    if lab.faults:
        raise BenchError("\n".join(lab.faults))


if __name__ == "__main__":
    try:
        main()
    except (BenchError, SkippedError) as error:
        sys.exit(f"bench: {error}")
