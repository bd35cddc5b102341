"""The package's version, and the format of its files with the names that several layers need."""

__version__ = "0.2.0"
FORMAT = 1
RECORD, RV_FILE, TEMPLATE_FILE = "run.json", "rvs.csv", "template.npz"
COMPLETENESS_FILE = "completeness.npz"
