"""One simulated series of velocities, written in each format and layout that is read.

The formats that astropy, pandas and openpyxl can write come from them. The others follow real files.
"""

import gzip
from dataclasses import dataclass

import numpy as np
import pandas as pd
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time


@dataclass(frozen=True)
class Series:
    """Velocities in m/s with two decimals, and an activity index that some rows lack."""

    time: np.ndarray
    rv: np.ndarray
    error: np.ndarray
    instrument: np.ndarray
    index: np.ndarray
    star: np.ndarray

    @property
    def rows(self):
        return zip(self.time, self.rv, self.error, self.instrument, self.index, self.star, strict=True)

    @property
    def numbers(self):
        """Each row's instrument, counted from 0."""
        return np.unique(self.instrument, return_inverse=True)[1]


def simulated_series(seed, count=14, stars=1):
    """Return `count` rows for each star, from two instruments."""
    rng = np.random.default_rng(seed)
    size = count * stars
    instrument = np.tile(rng.permutation(np.resize(["North", "South"], count)), stars)
    index = rng.uniform(0.1, 0.9, size).round(3)
    return Series(
        time=(2_459_000 + np.sort(rng.uniform(0, 900, (stars, count))).ravel()).round(5),
        rv=(rng.normal(0, 10 ** rng.uniform(0.5, 2.5), size) + 80 * (instrument == "South")).round(2),
        error=rng.uniform(1, 4, size).round(2),
        instrument=instrument,
        index=np.where(np.arange(size) % 4 == 2, np.nan, index),
        star=np.repeat([f"HD {900_001 + n}" for n in range(stars)], count),
    )


def astropy_table(series):
    """The velocities are in km/s and their errors in m/s, beside a column that must lend them no unit."""
    columns = {
        "Name": series.star,
        "BJD": series.time,
        "RV": (series.rv / 1000).round(5),
        "e_RV": series.error,
        "Inst": series.instrument,
        "S": MaskedColumn(series.index, mask=np.isnan(series.index)),
        "BERV": np.linspace(-2e6, 2e6, series.time.size).round(1),
    }
    return Table(columns, units={"BJD": "d", "RV": "km/s", "e_RV": "m/s", "BERV": "cm/s"})


def data_frame(series):
    names = ("BJD", "RV (m/s)", "RV error (m/s)", "Instrument", "S", "Star")
    return pd.DataFrame(dict(zip(names, vars(series).values(), strict=True)))


def by_astropy(style):
    return lambda series, path: astropy_table(series).write(path, format=style)


def _mrt(series, path):
    """Without a format, one velocity that prints as 9e-05 makes astropy round all of them to one digit."""
    table = astropy_table(series)
    table["RV"].format = ".5f"
    table.write(path, format="ascii.mrt")


def _with_astropy_times(style):
    def write(series, path):
        table = astropy_table(series)
        table["BJD"] = Time(series.time, format="jd", scale="tdb")
        table.write(path, format=style)

    return write


def _fits_ascii(series, path):
    columns = [
        fits.Column("BJD", "D24.15", array=series.time),
        fits.Column("RV", "D24.15", "m/s", array=series.rv),
        fits.Column("RV_ERR", "D24.15", "m/s", array=series.error),
        fits.Column("TEL", "A8", array=series.instrument),
    ]
    other = fits.BinTableHDU(Table({"band": ["V"], "magnitude": [7.5]}))
    fits.HDUList([fits.PrimaryHDU(), other, fits.TableHDU.from_columns(columns)]).writeto(path)


def _workbook(series, path):
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        pd.DataFrame({"About": ["Simulated velocities"]}).to_excel(writer, sheet_name="Notes", index=False)
        data_frame(series).to_excel(writer, sheet_name="RVs", startrow=2, startcol=1)
        writer.sheets["RVs"]["A1"] = "Table 3"


def _blank_if_nan(value, width):
    return " " * width if np.isnan(value) else f"{value:{width}.3f}"


_RULE = "-" * 80
BYTES = f"""Byte-by-byte Description of file: table2.dat
{_RULE}
   Bytes Format Units   Label     Explanations
{_RULE}
   1-  6 I6     ---     Seq       Running number
   8- 17 A10    ---     Name      Star
  19- 29 F11.5  d       Date      Barycentric Julian date of the middle
                                   (BJD-2450000)
  31- 39 F9.2   m/s     RVel      Radial velocity
  41- 45 F5.2   m/s   e_RVel      Its uncertainty
  47- 51 F5.3   ---     S         ? Activity index
  53- 57 A5     ---     Inst      Instrument (1)
{_RULE}
Note (1): Both are invented.
{_RULE}
"""


def described_rows(series):
    """Return the lines that `BYTES` describes."""
    return [
        f"{n:6d} {star:10} {t - 2_450_000:11.5f} {v:9.2f} {e:5.2f} {_blank_if_nan(s, 5)} {i}"
        for n, (t, v, e, i, s, star) in enumerate(series.rows, start=1)
    ]


def _machine_readable(series):
    return "\n".join(["Title: Simulated", "Table: Velocities", "=" * 80, BYTES, *described_rows(series)])


def _with_readme(series, path):
    other = BYTES.replace("table2", "table1").replace("RVel", "Vmag")
    path.with_name("ReadMe").write_text(f"A catalogue\n{'=' * 80}\n\n{other}\n{BYTES}(End)\n")
    path.write_bytes(gzip.compress("\n".join(described_rows(series)).encode()))


_VIZIER_COLUMNS = (
    ("Name", "", "a10", "Star [ucd=meta.id;meta.main]"),
    ("Time", "d", "F11.5", "Epoch (BJD-2450000) [ucd=time.epoch]"),
    ("RV", "m/s", "F9.2", "[-999/999] Radial velocity [ucd=phys.veloc]"),
    ("e_RV", "m/s", "F5.2", "Its error [ucd=stat.error]"),
    ("S", "mag", "F5.3", "? Index (1) [ucd=spect.index]"),
    ("Dataset", "", "A5", "Data set [ucd=meta.dataset]"),
)
_VIZIER_TOP = "#RESOURCE=yCat_1\n#Table J_1_rv:\n#Name: J/1/rv\n#Title: Simulated velocities\n"


def _vizier_aligned(series):
    details = "".join(
        f"    {name + (f' ({unit})' if unit else ''):11}({style}) {text}\n"
        for name, unit, style, text in _VIZIER_COLUMNS
    )
    rule = " ".join("-" * width for width in (10, 11, 9, 5, 5, 5)) + "\n"
    wrapped = f"{'e_RV':>37}{'Datas':>13}\nName       Time (d)    RV (m/s)  (m/s) S     et\n"
    rows = "\n".join(row[7:] for row in described_rows(series))
    return f"{_VIZIER_TOP}#---Details of Columns:\n{details}{rule}{wrapped}{rule}{rows}\n"


def _vizier_delimited(delimiter):
    def text(series):
        listed = "".join(f"#Column\t{name}\t({style})\t{text}\n" for name, _, style, text in _VIZIER_COLUMNS)
        header = [*list(zip(*_VIZIER_COLUMNS, strict=True))[:2], ["-----"] * 6]
        rows = [
            (star, f"{t - 2_450_000:.5f}", f"{v:9.2f}", str(e), _blank_if_nan(s, 5), i)
            for t, v, e, i, s, star in series.rows
        ]
        return _VIZIER_TOP + listed + "".join(delimiter.join(row) + "\n" for row in header + rows)

    return text


def _typeset(value):
    return f"{value:.2f}".replace("-", "$-$")


def _deluxetable(series):
    rows = [
        rf"{t - 2_450_000:.5f} & \phn{_typeset(v)} & {e} & "
        + (r"\nodata" if np.isnan(s) else rf"{s}\tablenotemark{{a}}")
        + f" & {i}"
        for t, v, e, i, s, _ in series.rows
    ]
    top = r"""\newcommand{\speed}{m\,s$^{-1}$}
\begin{deluxetable*}{rrr@{\hspace{1em}}cl}[ht]
\tablecaption{Simulated velocities \label{tab:rv}}
\tablewidth{0pt}  % 100% wide
\tablehead{\colhead{BJD$_{\rm TDB}$} & \colhead{RV} & \colhead{$\sigma_{\rm RV}$} &
\colhead{$S_{HK}$} & \colhead{Instrument} \\
\colhead{$-$2\,450\,000} & \colhead{(\speed)} & \colhead{(\speed)} & \colhead{} & \colhead{}}
\startdata
"""
    bottom = "\n\\enddata\n\\tablenotetext{a}{Rotation is 3 km/s.}\n\\end{deluxetable*}\n"
    return top + " \\\\\n".join(rows) + bottom


def _longtable(series):
    """Each instrument heads a section, and each velocity has its error in its own cell."""
    header = r"BJD & RV [km\,s$^{-1}$] & S \\ \hline"
    lines = [
        r"\begin{longtable}{ccc}",
        r"\caption{Simulated} \\",
        header,
        r"\endfirsthead",
        header,
        r"\endhead",
    ]
    for name, heading in zip(np.unique(series.instrument), ("Keck/HIRES", "APF"), strict=True):
        lines.append(rf"\multicolumn{{3}}{{c}}{{\textit{{{heading}}}}} \\[2pt]")
        lines += [
            rf"{t} & ${v / 1000:.5f} \pm {e / 1000:.5f}$ & {'--' if np.isnan(s) else s} \\"
            for t, v, e, i, s, _ in series.rows
            if i == name
        ]
    return "\n".join([*lines, r"\end{longtable}"])


def _web_page(series):
    rows = "".join(
        f"<tr><td>{t}<td>{f'{v / 1000:.5f}'.replace('-', '&minus;')}<sup>a</sup><td>{e}<td>{i}\n"
        for t, v, e, i, _, _ in series.rows
    )
    return (
        "<!DOCTYPE html><html><table><tr><td>Home</td><td>About</td></tr></table><table>"
        "<tr><th rowspan=2>BJD<th>RV<th>&sigma;<sub>RV</sub><th rowspan=2>Spectrograph"
        f"<tr><th>(km s<sup>&minus;1</sup>)<th>(m s<sup>&minus;1</sup>){rows}"
        "<tr><td colspan=4>These are simulated.</table></html>"
    )


def _journal_text(series):
    top = (
        "Table 5\nSimulated Velocities\n\nJD\tRV\tsigma_RV\tObservatory\t\n-2440000\t(m s^-1)\t(m s^-1)\t\t\n"
    )
    rows = "".join(f"{t - 2_440_000:.5f}\t{v}\t{e}\t{i}\t\n" for t, v, e, i, _, _ in series.rows)
    return f"{top}{rows}\nNote. Both observatories are invented.\n"


def _by_numpy(series, path):
    np.savetxt(path, np.column_stack([series.time, series.rv, series.error, series.numbers]))


def _lines(header, row):
    """Write a header and a line for each row, in which {n} is the instrument's number."""

    def text(series):
        rows = zip(series.rows, series.numbers, strict=True)
        body = [
            row.format(t=t, v=v, e=e, i=i, s=s, star=star, n=n, row=count)
            for count, ((t, v, e, i, s, star), n) in enumerate(rows, start=1)
        ]
        return "\n".join([header, *body]) + "\n"

    return text


def _text(make):
    return lambda series, path: path.write_text(make(series), encoding="utf-8")


WRITERS = {
    "astropy.ecsv": by_astropy("ascii.ecsv"),
    "astropy-times.ecsv": _with_astropy_times("ascii.ecsv"),
    "astropy.tbl": by_astropy("ascii.ipac"),
    "astropy.mrt": _mrt,
    "astropy.vot": by_astropy("votable"),
    "astropy.fits": by_astropy("fits"),
    "astropy.fits.gz": by_astropy("fits"),
    "astropy-times.fits": _with_astropy_times("fits"),
    "ascii-table.fits": _fits_ascii,
    "astropy.tex": by_astropy("ascii.latex"),
    "astropy-aastex.tex": by_astropy("ascii.aastex"),
    "deluxetable.tex": _text(_deluxetable),
    "longtable.tex": _text(_longtable),
    "pandas.tex": lambda series, path: data_frame(series).to_latex(path),
    "pandas.html": lambda series, path: data_frame(series).to_html(path, float_format=str),
    "journal.html": _text(_web_page),
    "workbook.xlsx": _workbook,
    "aas.txt": _text(_machine_readable),
    "table2.dat.gz": _with_readme,
    "vizier.txt": _text(_vizier_aligned),
    "vizier.tsv": _text(_vizier_delimited("\t")),
    "vizier.csv": _text(_vizier_delimited(";")),
    "journal.txt": _text(_journal_text),
    "orvara-numpy.dat": _by_numpy,
    "pandas.csv": lambda series, path: data_frame(series).to_csv(path),
    "r.txt": _text(_lines('"bjd" "rv" "err" "tel"', '"{row}" {t} {v} {e} "{i}"')),
    "spaced-names.txt": _text(_lines("Star JD RV e_RV Inst", "{star} {t} {v} {e} {i}")),
    "spaced-header.txt": _text(
        _lines("Julian Date S index RV (m/s) RV error Telescope", "{t} {s} {v} {e} {i}")
    ),
    "no-header.txt": _text(_lines("", "{star} {t} {v} {e} {i}")),
    "pyorbit.dat": _text(_lines("# epoch value error jitter offset", "{t} {v} {e} {n} {n}")),
    "pyorbit-bare.dat": _text(_lines("", "{t} {v} {e} {n} {n} -1")),
    "orvara.dat": _text(_lines("# Epoch[JD]   RV[m/s] RV_err[m/s] InstrumentID", "{t} {v} {e} {n}")),
    "orvara-bare.dat": _text(_lines("", "{t} {v} {e} {n}")),
}
"""By file name, a function that writes a `Series` to a path."""
