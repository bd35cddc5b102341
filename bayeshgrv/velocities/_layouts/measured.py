"""The rvs.csv that bayeshgrv writes."""

from dataclasses import replace

from bayeshgrv.velocities._tables.table import VelocityTable


def recognises(table: VelocityTable) -> bool:
    """Match by the columns, so that a renamed or edited copy is still known."""
    return {"rv_m_s", "rv_err_m_s", "flag"} <= set(table.entries.names)


def describe(table: VelocityTable) -> VelocityTable | None:
    """Keep the flags, those added by hand too."""
    if not recognises(table):
        return None
    names = table.entries.names
    flags = table.entries.text(names.index("flag"))
    return replace(
        table, layout="bayeshgrv", rv_column=names.index("rv_m_s"), flags=flags, relative_to_template=True
    )
