"""The rvs.csv that bayeshgrv writes."""

from bayeshgrv.velocities._table import TableFile, VelocityTable


def recognises(file: TableFile) -> bool:
    """Match by the columns, so that a renamed or edited copy is still known."""
    return {"rv_m_s", "rv_err_m_s", "flag"} <= set(file.as_text.names)


def read(file: TableFile) -> VelocityTable:
    """Keep the flags, those added by hand too."""
    entries = file.as_text
    return VelocityTable(entries, flags=entries.text(entries.names.index("flag")), relative_to_template=True)
