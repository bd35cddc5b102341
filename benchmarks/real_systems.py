"""The verdicts of `search` on published systems and the fitting challenge, without options, and its time."""

import tempfile

import bayeshgrv as bh
from benchmarks._common import COMMAND, data_folder, options, show, timed

SYSTEMS = ("hd69830", "hd69830_unbinned", "hd40307", "hd45350", "upsand", "55cnc", "gj876", "k2-131")


def main():
    chosen, rows = options(__doc__, only=""), []
    inputs = {system: sorted((data_folder() / "systems" / system).iterdir()) for system in SYSTEMS}
    inputs |= {path.stem: [path] for path in sorted((data_folder() / "rv_challenge").iterdir())}
    for system in (name for name in inputs if chosen.only in name):
        tables = inputs[system]
        with tempfile.TemporaryDirectory() as out:
            cost = timed(*COMMAND, "search", *tables, "--seed", chosen.seed, "--out", out)
            blind = bh.load(out).blind
        others = [
            signal for signal in blind.signals if signal not in blind.planets and signal.probability >= 0.5
        ]
        rows.append(
            {
                "system": system,
                "s": cost.wall_s,
                "planets": ", ".join(f"{signal.period:.5g}" for signal in blind.planets),
                "others": ", ".join(
                    f"{one.period:.4g} ({one.probability:.2f}, {one.verdict})" for one in others
                ),
                "warnings": " ".join(warning.code for warning in blind.warnings),
            }
        )
    show("Periods in days; whole process, with the report", rows, 0)


if __name__ == "__main__":
    main()
