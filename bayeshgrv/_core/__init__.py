"""What every layer shares: errors, units, text tables, files and the work runner."""
