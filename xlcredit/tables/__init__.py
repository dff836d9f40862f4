"""Files and cell ranges to typed columns. This package knows formats, numbers and dates, and no credit rule."""
