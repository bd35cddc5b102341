"""What every layer shares: errors and messages, units, text tables, files and the work runner."""
