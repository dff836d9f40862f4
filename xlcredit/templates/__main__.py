"""`python -m xlcredit.templates [NAME]...` builds the files in workbooks/ again, in both editions."""

import sys

from xlcredit._files import write_whole
from xlcredit.templates import FUNCTIONS_WORKBOOK, STANDALONE, TEMPLATES, template_named
from xlcredit.templates.building import build

if __name__ == "__main__":
    wanted = {template_named(name).name for name in sys.argv[1:]}
    for template in (*TEMPLATES.values(), *STANDALONE.values(), FUNCTIONS_WORKBOOK):
        if template.name in wanted or not wanted:
            write_whole(template.path, build(template))
            print(template.path)
