"""The working that the standalone editions do in plain formulas, where the add-in editions call a function.

No formula here may need Ctrl+Shift+Enter. So arithmetic on ranges stays inside SUMPRODUCT, and never inside an IF
within it.
"""
