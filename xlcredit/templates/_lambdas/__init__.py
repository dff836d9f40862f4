"""The five main functions as named LAMBDAs, written from the engine's declarations and tables.

They keep to what Excel and IronCalc both calculate alike. So ISNUMBER, XMATCH and the like are given one value at a
time, inside MAKEARRAY, and no name stands for a bare array constant.
"""

from xlcredit.templates._lambdas import basel, kuwait, logit, migration, source

LAMBDAS = {
    name: source.stored(text)
    for module in (logit, kuwait, migration, basel, source)
    for name, text in module.DEFINITIONS.items()
}
"""By name, each definition as the file stores it. Those that begin with XC.Z_ serve the others."""
