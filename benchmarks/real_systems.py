"""The signals that `search` detects in published systems, with no period given, and the time of each run."""

import tempfile

import bayeshgrv as bh
from benchmarks._common import COMMAND, data_folder, options, show, timed

SYSTEMS = ("hd69830", "hd69830_unbinned", "hd40307", "hd45350", "upsand", "55cnc")


def main():
    chosen, rows = options(__doc__, only=""), []
    for system in (name for name in SYSTEMS if chosen.only in name):
        tables = sorted((data_folder() / "systems" / system).iterdir())
        with tempfile.TemporaryDirectory() as out:
            cost = timed(*COMMAND, "search", *tables, "--seed", chosen.seed, "--out", out)
            blind = bh.load(out).blind
        others = blind.signals[len(blind.detected) :][:2]
        rows.append(
            {
                "system": system,
                "s": cost.wall_s,
                "sure": blind.count_lower_bound,
                "detected": ", ".join(f"{period:.5g}" for period in sorted(s.period for s in blind.detected)),
                "next": ", ".join(f"{signal.period:.4g} ({signal.probability:.2f})" for signal in others),
            }
        )
    show("Periods in days; whole process, with the report", rows, 0)


if __name__ == "__main__":
    main()
